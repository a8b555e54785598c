import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { crc32, inflateSync } from "node:zlib";
import { PNG } from "pngjs";
import { launch, openPage, serve } from "./browser.js";

const TESTS = join(import.meta.dirname, "../../tests");
const read = (path) => readFileSync(join(TESTS, path));
const golden = (name) => read(`conformance/${name}.gic`);
const NAMES = readdirSync(join(TESTS, "conformance"))
  .filter((name) => /^gic_x.*\.gic$/.test(name))
  .map((name) => name.slice(0, -4));

const browser = await launch();
const site = await serve();
const page = await openPage(browser, site);
after(() => browser.close());

/** Rejects with the page's error, by name and message. */
function decode(bytes, options = {}, on = page) {
  return on.evaluate(
    async ([bytes, options]) => {
      const picture = await globalThis.gic
        .decode(Uint8Array.from(bytes), options)
        .catch((error) => {
          throw String(error);
        });
      return picture instanceof ImageData && { width: picture.width, data: [...picture.data] };
    },
    [[...bytes], options],
  );
}

function assertPixels({ width, data }, path) {
  const expected = PNG.sync.read(read(path));
  assert.equal(width, expected.width);
  assert.ok(expected.data.equals(Buffer.from(data)), `${path} differs`);
}

function pngChunks(png) {
  const chunks = new Map();
  for (let at = 8, size; at < png.length; at += size + 12) {
    size = png.readUInt32BE(at);
    chunks.set(png.toString("latin1", at + 4, at + 8), png.subarray(at + 8, at + 8 + size));
  }
  return chunks;
}

async function pngOf(bytes) {
  const parts = await page.evaluate(
    async (bytes) => {
      const blob = await globalThis.gic.decodeToPng(new Blob([Uint8Array.from(bytes)]));
      return [...new Uint8Array(await blob.arrayBuffer())];
    },
    [...bytes],
  );
  return Buffer.from(parts);
}

/** A page of that HTML, on a site that has some golden files and a damaged one. */
async function visit(html, own = site) {
  for (const name of ["colour", "tiles"]) own.files.set(`/${name}.gic`, golden(`gic_x-${name}`));
  own.files.set("/cut.gic", golden("gic_x-colour").subarray(0, 99));
  own.files.set("/visited.html", `<!doctype html>${html}`);
  const visited = await browser.newPage();
  await visited.goto(`${own.origin}/visited.html`);
  return visited;
}

const shown = (visited, id, width) =>
  visited.waitForFunction(`document.getElementById("${id}").naturalWidth === ${width}`);

test("golden files decode to their pixels, as ImageData and as PNG", async () => {
  assert.ok(NAMES.length >= 6);
  for (const name of NAMES) {
    assertPixels(await decode(golden(name)), `conformance/${name}.png`);
    assertPixels(PNG.sync.read(await pngOf(golden(name))), `conformance/${name}.png`);
  }
});

test("a browser that cannot run the SIMD module gets the plain one", async () => {
  const old = await serve();
  old.files.set("/gic.wasm", "what such a browser finds invalid");
  assertPixels(
    await decode(golden("gic_x-colour"), {}, await openPage(browser, old)),
    "conformance/gic_x-colour.png",
  );
});

test("a PNG keeps the colour profile", async () => {
  const profileOf = (png) => {
    const body = pngChunks(png).get("iCCP");
    return inflateSync(body.subarray(body.indexOf(0) + 2));
  };
  assert.deepEqual(
    profileOf(await pngOf(golden("gic_x-alpha-profile"))),
    profileOf(read("conformance/gic_x-alpha-profile.png")),
  );
});

test("bad input is refused with its cause, and the next file decodes", async () => {
  const good = golden("gic_x-colour");
  const flipped = Buffer.from(good);
  flipped[40] ^= 1;
  const hostile = Buffer.from(flipped).fill(0, 30, 200);
  hostile.writeUInt32LE(crc32(hostile.subarray(0, -4)), hostile.length - 4);
  await assert.rejects(decode(flipped), /GicError: the file is corrupt: its CRC/);
  await assert.rejects(decode(hostile), /GicError: the file is corrupt: its payload/);
  await assert.rejects(decode(good.subarray(0, 99)), /GicError: the file is truncated/);
  await assert.rejects(decode([]), /GicError: not a .gic file/);
  await assert.rejects(decode(golden("gic_v2-colour")), /GicError: the file's codec is gic_v2/);
  await assert.rejects(decode(good, { maxPixels: 64 * 48 - 1 }), /GicError: .* more pixels/);
  await assert.rejects(decode(good, { maxPixels: -1 }), /GicError: maxPixels must/);
  await assert.rejects(page.evaluate("gic.decode('a.gic')"), /expected a .gic file's bytes/);
  assertPixels(await decode(good, { maxPixels: 64 * 48 }), "conformance/gic_x-colour.png");
});

test("fast decoding gives a slightly different picture", async () => {
  const [whole, fast] = await Promise.all(
    [false, true].map((fast) => decode(golden("gic_x-colour"), { fast })),
  );
  const error =
    whole.data.reduce((sum, value, i) => sum + Math.abs(value - fast.data[i]), 0) /
    whole.data.length;
  assert.ok(error > 0.1 && error < 3, `the mean error is ${error}`);
});

test("other weights are fetched from their address, again after a failure", async () => {
  const [file, weights] = [read("release/stored/gic_x.gic"), "own.safetensors"];
  await assert.rejects(decode(file), /other gic_x weights \(model [0-9a-f]{8}\)/);
  await assert.rejects(decode(file, { weights }), /cannot fetch .*own.safetensors: status 404/);
  site.files.set(`/${weights}`, read("release/stored/gic_x.safetensors"));
  assertPixels(await decode(file, { weights }), "release/stored/gic_x.png");
  await assert.rejects(decode(golden("gic_x-colour"), { weights }), /\(gic_x_r1, model 7e72cbd9\)/);
});

test("palettes and copies decode, under the weights that `make test-web` writes", async () => {
  const names = readdirSync(join(TESTS, "conformance/wild")).filter((name) => /gic$/.test(name));
  assert.ok(names.includes("screen-every-mode.gic"));
  for (const name of names) {
    const weights = `${name.split("-")[0]}.safetensors`;
    site.files.set(`/${weights}`, read(`../core/build/wild/${weights}`));
    const path = `conformance/wild/${name}`;
    assertPixels(await decode(read(path), { weights }), path.replace(/gic$/, "png"));
  }
});

test("a worker that cannot start is an error, not a wait", async () => {
  const broken = await serve();
  broken.files.delete("/worker.js");
  await assert.rejects(
    decode(golden("gic_x-colour"), {}, await openPage(browser, broken)),
    /worker failed to run/,
  );
});

test("one script tag shows pictures that are there, are added or are changed", async () => {
  const visited = await visit(`<script src="img.js"></script><img id="a" src="colour.gic?v=1">`);
  await shown(visited, "a", 64);
  const drawn = await visited.evaluate(`{
    const canvas = new OffscreenCanvas(64, 48).getContext("2d");
    canvas.drawImage(a, 0, 0);
    [...canvas.getImageData(0, 0, 64, 48).data];
  }`);
  assertPixels({ width: 64, data: drawn }, "conformance/gic_x-colour.png");
  await visited.evaluate(`{
    a.onerror = () => (globalThis.heard = true);
    a.src = "tiles.gic";
    const failsOutside = Object.assign(new Image(), { id: "b", src: "colour.gic" });
    failsOutside.onerror = () => document.body.append(failsOutside);
  }`);
  await visited.waitForSelector("#b", { state: "attached" });
  await Promise.all([shown(visited, "a", 140), shown(visited, "b", 64)]);
  await visited.evaluate(`a.src = "colour.gic"`);
  await shown(visited, "a", 64);
  assert.equal(await visited.evaluate("globalThis.heard"), undefined);
});

test("the script may come from another origin, and a bad picture fires an error", async () => {
  const bad = `<img src="cut.gic" onerror="globalThis.heard = event.message">`;
  const script = `<script type="module" src="${site.origin}/img.js"></script>`;
  const visited = await visit(`${script}${bad}<img id="a" src="tiles.gic">`, await serve());
  await shown(visited, "a", 140);
  assert.match(
    await (await visited.waitForFunction("globalThis.heard")).jsonValue(),
    /cut.gic: the file is truncated/,
  );
});

test("the page shows a dropped file with its size and time, and names stay text", async () => {
  const viewer = await browser.newPage();
  await viewer.goto(`${site.origin}/index.html`);
  const bytes = golden("gic_x-colour");
  await viewer.evaluate(
    (bytes) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([Uint8Array.from(bytes)], "<b>a.gic"));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    },
    [...bytes],
  );
  await viewer.waitForSelector("img");
  assert.match(
    String(await viewer.textContent("output")),
    new RegExp(`^<b>a.gic: 64×48, ${bytes.length} bytes, .* in \\d+ ms$`),
  );
  await viewer.setInputFiles("input", join(TESTS, "conformance/dcst-colour.gic"));
  assert.match(String(await viewer.textContent("output.failed")), /codec is dcst/);
  assert.ok(await viewer.isHidden("img"));
});
