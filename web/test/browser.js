/** Headless Chromium and Firefox, and a server on loopback for the built package and for files. */

import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, extname, join } from "node:path";
import puppeteer from "puppeteer-core";

export const PACKAGE = join(import.meta.dirname, "..");
const TYPES = { ".js": "text/javascript", ".html": "text/html", ".css": "text/css" };
const PROGRAMS = {
  chromium: ["chromium", "chromium-browser", "google-chrome"],
  firefox: ["firefox", "firefox-esr"],
};
export const BROWSERS = Object.keys(PROGRAMS);

export function launch(name = "chromium") {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const executablePath =
    process.env[name.toUpperCase()] ??
    PROGRAMS[name].flatMap((own) => folders.map((folder) => join(folder, own))).find(existsSync);
  if (!executablePath) throw new Error(`install ${name}, or set ${name.toUpperCase()} to its path`);
  if (name === "firefox") return puppeteer.launch({ browser: "firefox", executablePath });
  const asRoot = process.getuid?.() === 0 ? ["--no-sandbox"] : [];
  const args = ["--disable-gpu", "--disable-quic", "--disable-component-update", ...asRoot];
  return puppeteer.launch({ executablePath, args });
}

/** `files` has each address's contents. It and `headers` may be changed, and `asked` read. */
export async function serve(folder = join(PACKAGE, "dist")) {
  /** @type {Map<string, Buffer | string>} */
  const files = new Map();
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    const path = join(folder, name);
    if (statSync(path).isFile()) files.set(`/${name}`, readFileSync(path));
  }
  /** @type {Record<string, string>} */
  const headers = { "access-control-allow-origin": "*" };
  /** @type {string[]} */
  const asked = [];
  const server = createServer((request, response) => {
    const path = String(request.url).split("?")[0];
    const type = TYPES[extname(path)] ?? "application/octet-stream";
    asked.push(path);
    response.writeHead(files.has(path) ? 200 : 404, { "content-type": type, ...headers });
    response.end(files.get(path));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve(null)));
  server.unref();
  return { files, headers, asked, origin: `http://127.0.0.1:${Object(server.address()).port}` };
}

/** A page with the package's functions as `gic`. */
export async function openPage(browser, site) {
  site.files.set("/blank.html", "<!doctype html>");
  const page = await browser.newPage();
  await page.goto(`${site.origin}/blank.html`);
  await page.evaluate("import('/index.js').then((gic) => { globalThis.gic = gic; })");
  return page;
}
