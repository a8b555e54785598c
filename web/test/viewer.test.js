import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { PACKAGE, serve } from "./browser.js";
import { golden, inEachBrowser, read, TESTS, until } from "./fixtures.js";

const STATUS = `document.querySelector("output")`;

async function openViewer(browser) {
  const site = await serve();
  const page = await browser.newPage();
  await page.setViewport({ width: 320, height: 640 });
  await page.goto(`${site.origin}/index.html`);
  return Object.assign(page, { site });
}

const drop = (page, name, bytes) =>
  page.evaluate(
    (name, bytes) => {
      const files = [new File([Uint8Array.from(atob(bytes), (c) => c.charCodeAt(0))], name)];
      const event = new Event("drop", { bubbles: true });
      document.body.dispatchEvent(Object.assign(event, { dataTransfer: { files } }));
    },
    name,
    bytes.toString("base64"),
  );

const choose = async (page, name) =>
  (await page.$("input")).uploadFile(join(TESTS, "conformance", name));
const said = (page, pattern) => until(page, `${pattern}.test(${STATUS}.value) && ${STATUS}.value`);
const overflow = (page) =>
  page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth");

const set = (page, id, value) =>
  page.evaluate(`{
    ${id}.value = "${value}";
    for (const type of ["input", "change"]) ${id}.dispatchEvent(new Event(type));
  }`);

/** The page's policy forbids it to fetch its own link, so another page of the site does. */
async function savedFile(page) {
  const address = await until(page, "save.href");
  const other = await page.browserContext().newPage();
  await other.goto(`${page.site.origin}/img.js`);
  const bytes = await other.evaluate(
    `fetch("${address}").then(async (r) => (await r.bytes()).join())`,
  );
  await other.close();
  return Buffer.from(bytes.split(",").map(Number));
}

function fromGicenc(name, ...flags) {
  const [program, input] = [
    join(PACKAGE, "../core/build/native/gicenc"),
    read(`conformance/${name}`),
  ];
  return execFileSync(program, ["-", ...flags], { input, stdio: "pipe" });
}

inEachBrowser(
  "it shows a dropped file with its size and time, and names stay text",
  async (browser) => {
    const page = await openViewer(browser);
    const bytes = golden("gic_x-colour");
    await drop(page, "<b>a.gic", bytes);
    assert.match(
      await said(page, "/ ms$/"),
      new RegExp(`^<b>a.gic: 64×48, ${bytes.length} bytes, .* in \\d+ ms$`),
    );
    assert.ok(await (await page.$("img")).isVisible());
    await choose(page, "dcst-colour.gic");
    await said(page, "/codec is dcst/");
    assert.ok(await (await page.$("img")).isHidden());
    await drop(page, "notes.txt", Buffer.from("Some text"));
    await said(page, "/not a .gic file, or a picture/");
    assert.ok(!page.site.asked.some((path) => /encod/.test(path)));
  },
);

inEachBrowser(
  "the same file can be chosen again, and the page fits 320 pixels",
  async (browser) => {
    const page = await openViewer(browser);
    for (let time = 0; time < 2; time++) {
      await page.evaluate(`${STATUS}.value = ""`);
      await choose(page, "gic_x_r2-seams-grey-alpha.gic");
      await said(page, "/700×140/");
      assert.equal(await page.evaluate("picker.value"), "");
    }
    assert.equal(await overflow(page), 0);
    await drop(page, `${"long".repeat(40)}.png`, read("conformance/gic_x_r2-seams-grey-alpha.png"));
    await said(page, "/original's size/");
    await page.click("#actual-size");
    assert.deepEqual([await overflow(page), await page.evaluate("decoded.width")], [0, 700]);
  },
);

inEachBrowser(
  "it encodes as gicenc does, at the last settings that were chosen",
  async (browser) => {
    const page = await openViewer(browser);
    await choose(page, "gic_x-grey-odd-size.png");
    assert.deepEqual(await savedFile(page), fromGicenc("gic_x-grey-odd-size.png"));
    const name = "gic_x-tuned-colour.png";
    await choose(page, name);
    await said(page, "/150×100/");
    await set(page, "quality", 9);
    await set(page, "tuning", "perceptual");
    await set(page, "quality", 2.5);
    const saved = await savedFile(page);
    assert.deepEqual(saved, fromGicenc(name, "--quality=2.5", "--tune=perceptual"));
    assert.equal(await page.evaluate("save.download"), "gic_x-tuned-colour.gic");
    await said(page, `/ ${saved.length.toLocaleString("en")} bytes/`);
  },
);

inEachBrowser("the slider parts the original from the file", async (browser) => {
  const page = await openViewer(browser);
  await set(page, "quality", 0);
  await choose(page, "gic_x-tuned-colour.png");
  await said(page, "/original's size/");
  await page.evaluate("split.style.pointerEvents = 'none'; frame.scrollIntoView()");
  const inTheMiddle = `{
    const { x, y, width, height } = frame.getBoundingClientRect();
    document.elementFromPoint(x + width / 2, y + height / 2).id;
  }`;
  await set(page, "split", 80);
  assert.equal(await page.evaluate(inTheMiddle), "original");
  await set(page, "split", 20);
  assert.equal(await page.evaluate(inTheMiddle), "decoded");
});
