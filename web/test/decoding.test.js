import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { crc32, inflateSync } from "node:zlib";
import { PNG } from "pngjs";
import { openPage, serve } from "./browser.js";
import { assertPixels, golden, inEachBrowser, read, TESTS } from "./fixtures.js";

const NAMES = readdirSync(join(TESTS, "conformance"))
  .filter((name) => /^gic_x.*\.gic$/.test(name))
  .map((name) => name.slice(0, -4));

/** Its body is given a page that has the package, and that page's site. */
const withPage = (name, body) =>
  inEachBrowser(name, async (browser) => {
    const site = await serve();
    await body(await openPage(browser, site), site);
  });

/** Rejects with the page's error, by name and message. */
async function decode(page, bytes, options = {}) {
  const { error, width, data } = await page.evaluate(
    (bytes, options) =>
      globalThis.gic
        .decode(
          Uint8Array.from(atob(bytes), (c) => c.charCodeAt(0)),
          options,
        )
        .then(
          (picture) =>
            picture instanceof ImageData && { width: picture.width, data: picture.data.join() },
          (error) => ({ error: String(error) }),
        ),
    Buffer.from(bytes).toString("base64"),
    options,
  );
  if (error) throw new Error(error);
  return { width, data: data.split(",").map(Number) };
}

function pngChunks(png) {
  const chunks = new Map();
  for (let at = 8, size; at < png.length; at += size + 12) {
    size = png.readUInt32BE(at);
    chunks.set(png.toString("latin1", at + 4, at + 8), png.subarray(at + 8, at + 8 + size));
  }
  return chunks;
}

async function pngOf(page, bytes) {
  const parts = await page.evaluate(
    async (bytes) => {
      const blob = await globalThis.gic.decodeToPng(new Blob([Uint8Array.from(bytes)]));
      return new Uint8Array(await blob.arrayBuffer()).join();
    },
    [...bytes],
  );
  return Buffer.from(parts.split(",").map(Number));
}

withPage("golden files decode to their pixels, as ImageData and as PNG", async (page) => {
  assert.ok(NAMES.length >= 6);
  for (const name of NAMES) {
    assertPixels(await decode(page, golden(name)), `conformance/${name}.png`);
    assertPixels(PNG.sync.read(await pngOf(page, golden(name))), `conformance/${name}.png`);
  }
});

withPage("a browser that cannot run the SIMD module gets the plain one", async (page, site) => {
  site.files.set("/gic.wasm", "what such a browser finds invalid");
  assertPixels(await decode(page, golden("gic_x-colour")), "conformance/gic_x-colour.png");
});

withPage("a PNG keeps the colour profile", async (page) => {
  const profileOf = (png) => {
    const body = pngChunks(png).get("iCCP");
    return inflateSync(body.subarray(body.indexOf(0) + 2));
  };
  assert.deepEqual(
    profileOf(await pngOf(page, golden("gic_x-alpha-profile"))),
    profileOf(read("conformance/gic_x-alpha-profile.png")),
  );
});

withPage("bad input is refused with its cause, and the next file decodes", async (page) => {
  const good = golden("gic_x-colour");
  const flipped = Buffer.from(good);
  flipped[40] ^= 1;
  const hostile = Buffer.from(flipped).fill(0, 30, 200);
  hostile.writeUInt32LE(crc32(hostile.subarray(0, -4)), hostile.length - 4);
  await assert.rejects(decode(page, flipped), /GicError: the file is corrupt: its CRC/);
  await assert.rejects(decode(page, hostile), /GicError: the file is corrupt: its payload/);
  await assert.rejects(decode(page, good.subarray(0, 99)), /GicError: the file is truncated/);
  await assert.rejects(decode(page, golden("newer/feature")), /GicError: the file is newer/);
  await assert.rejects(decode(page, golden("newer/kind-of-tile")), /GicError: the file is newer/);
  await assert.rejects(decode(page, []), /GicError: not a .gic file/);
  await assert.rejects(
    decode(page, golden("gic_v2-colour")),
    /GicError: the file's codec is gic_v2/,
  );
  await assert.rejects(decode(page, good, { maxPixels: 64 * 48 - 1 }), /GicError: .* more pixels/);
  await assert.rejects(decode(page, good, { maxPixels: -1 }), /GicError: maxPixels must/);
  await assert.rejects(page.evaluate("gic.decode('a.gic')"), /expected a .gic file's bytes/);
  assertPixels(await decode(page, good, { maxPixels: 64 * 48 }), "conformance/gic_x-colour.png");
});

withPage("fast decoding gives a slightly different picture", async (page) => {
  const [whole, fast] = await Promise.all(
    [false, true].map((fast) => decode(page, golden("gic_x-colour"), { fast })),
  );
  const error =
    whole.data.reduce((sum, value, i) => sum + Math.abs(value - fast.data[i]), 0) /
    whole.data.length;
  assert.ok(error > 0.1 && error < 3, `the mean error is ${error}`);
});

withPage(
  "other weights are fetched from their address, again after a failure",
  async (page, site) => {
    const [file, weights] = [read("release/stored/gic_x.gic"), "own.safetensors"];
    await assert.rejects(decode(page, file), /other gic_x weights \(model [0-9a-f]{8}\)/);
    await assert.rejects(
      decode(page, file, { weights }),
      /cannot fetch .*own.safetensors: status 404/,
    );
    site.files.set(`/${weights}`, read("release/stored/gic_x.safetensors"));
    assertPixels(await decode(page, file, { weights }), "release/stored/gic_x.png");
    await assert.rejects(
      decode(page, golden("gic_x-colour"), { weights }),
      /\(gic_x_r1, model 7e72cbd9\)/,
    );
  },
);

withPage(
  "palettes and copies decode, under the weights that `make test-web` writes",
  async (page, site) => {
    const names = readdirSync(join(TESTS, "conformance/wild")).filter((name) => /gic$/.test(name));
    assert.ok(names.includes("screen-every-mode.gic"));
    for (const name of names) {
      const weights = `${name.split("-")[0]}.safetensors`;
      site.files.set(`/${weights}`, read(`../core/build/wild/${weights}`));
      const path = `conformance/wild/${name}`;
      assertPixels(await decode(page, read(path), { weights }), path.replace(/gic$/, "png"));
    }
  },
);

withPage("a worker that cannot start is an error, not a wait", async (page, site) => {
  site.files.delete("/worker.js");
  await assert.rejects(decode(page, golden("gic_x-colour")), /worker failed to run/);
});
