/** Headless Chromium, and a server on loopback for the built package and for files. */

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, extname, join } from "node:path";
import { chromium } from "playwright-core";

const DIST = join(import.meta.dirname, "../dist");
const TYPES = { ".js": "text/javascript", ".html": "text/html" };

export function launch() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const executablePath =
    process.env.CHROMIUM ??
    names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!executablePath) throw new Error("install Chromium, or set CHROMIUM to its path");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** `files` has each address's contents, and may be changed. */
export async function serve() {
  /** @type {Map<string, Buffer | string>} */
  const files = new Map(
    readdirSync(DIST).map((name) => [`/${name}`, readFileSync(join(DIST, name))]),
  );
  const server = createServer((request, response) => {
    const path = String(request.url).split("?")[0];
    const type = TYPES[extname(path)] ?? "application/octet-stream";
    response.writeHead(files.has(path) ? 200 : 404, {
      "content-type": type,
      "access-control-allow-origin": "*",
    });
    response.end(files.get(path));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve(null)));
  server.unref();
  return { files, origin: `http://127.0.0.1:${Object(server.address()).port}` };
}

/** A page with the package's functions as `gic`. */
export async function openPage(browser, site) {
  site.files.set("/blank.html", "<!doctype html>");
  const page = await browser.newPage();
  await page.goto(`${site.origin}/blank.html`);
  await page.evaluate("import('/index.js').then((gic) => { globalThis.gic = gic; })");
  return page;
}
