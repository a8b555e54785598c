/** What the tests share. */

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { PNG } from "pngjs";
import { BROWSERS, launch, PACKAGE } from "./browser.js";

export const TESTS = join(PACKAGE, "../tests");
export const read = (path) => readFileSync(join(TESTS, path));
export const golden = (name) => read(`conformance/${name}.gic`);

export function assertPixels({ width, data }, path) {
  const expected = PNG.sync.read(read(path));
  assert.equal(width, expected.width);
  assert.ok(expected.data.equals(Buffer.from(data)), `${path} differs`);
}

const browsers = new Map();
after(() => Promise.all([...browsers.values()].map((browser) => browser.close())));

/** A test for each browser, which is given a context of its own for its pages. */
export function inEachBrowser(name, body) {
  for (const kind of BROWSERS) {
    test(`${kind}: ${name}`, async () => {
      if (!browsers.has(kind)) browsers.set(kind, await launch(kind));
      const context = await browsers.get(kind).createBrowserContext();
      await body(context).finally(() => context.close());
    });
  }
}

/** The value of an expression, once it is truthy. */
export async function until(page, expression) {
  const value = await page.waitForFunction(expression, { polling: 20 }).catch(async (error) => {
    const states = await page.evaluate(
      "[...document.images].map((i) => [i.currentSrc, i.complete, i.naturalWidth]).join('; ')",
    );
    throw new Error(`never true: ${expression}\n${states}\n${await page.content()}`, {
      cause: error,
    });
  });
  return value.jsonValue();
}

export const shown = (page, image, width) =>
  until(page, `${image}?.complete && ${image}.naturalWidth === ${width}`);

export const pixelsShown = (page, image) =>
  page.evaluate(`{
    const { naturalWidth: width, naturalHeight: height } = ${image};
    const canvas = new OffscreenCanvas(width, height).getContext("2d");
    canvas.drawImage(${image}, 0, 0);
    ({ width, data: [...canvas.getImageData(0, 0, width, height).data] });
  }`);
