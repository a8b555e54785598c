/** Real builds of a small site, with the package installed from its archive or linked. */

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { promisify } from "node:util";
import * as newVite from "vite";
import * as oldVite from "vite-7";
import webpack from "webpack";
import { PACKAGE, serve } from "./browser.js";
import { golden, inEachBrowser, shown, until } from "./fixtures.js";

const MAIN = `
import "gictorch/img";
import { decode } from "gictorch";

document.body.insertAdjacentHTML("beforeend", '<img id="a" src="/a.gic">');
fetch("/a.gic")
  .then(async (response) => decode(await response.blob()))
  .then(({ width }) => (globalThis.outcome = width), (error) => (globalThis.outcome = error.message));
`;
const scratch = mkdtempSync(join(tmpdir(), "gic-"));
after(() => rmSync(scratch, { recursive: true }));
const npm = (cwd, ...words) =>
  execFileSync("npm", [...words, "--ignore-scripts", "--offline", "--silent"], {
    cwd,
    encoding: "utf8",
  });
const archive = join(scratch, npm(scratch, "pack", PACKAGE).trim());

function project(from) {
  const root = mkdtempSync(join(scratch, "site-"));
  mkdirSync(join(root, "public"));
  const files = {
    "package.json": "{}",
    "main.js": MAIN,
    "index.html": `<!doctype html><body><script type="module" src="/main.js"></script>`,
    "public/a.gic": golden("gic_x_r2-colour"),
  };
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(root, name), contents);
  npm(root, "install", from);
  return root;
}

async function check(browser, address) {
  const page = await browser.newPage();
  await page.goto(address);
  assert.equal(await until(page, "globalThis.outcome"), 64);
  await shown(page, "a", 64);
}

async function checkBuilt(browser, site) {
  assert.ok(![...site.files.keys()].some((name) => /encod/.test(name)));
  await check(browser, `${site.origin}/index.html`);
}

for (const [way, from] of Object.entries({ installed: archive, linked: PACKAGE })) {
  for (const mode of /** @type {const} */ (["production", "development"])) {
    inEachBrowser(`webpack for ${mode}, ${way}`, async (browser) => {
      const context = project(from);
      const output = { path: join(context, "dist") };
      const compiler = webpack({ mode, context, output, entry: "./main.js", performance: false });
      const stats = await promisify(compiler.run.bind(compiler))();
      assert.equal(stats?.toString("errors-warnings"), "webpack compiled successfully");
      const site = await serve(output.path);
      site.files.set("/index.html", `<!doctype html><body><script src="main.js"></script>`);
      site.files.set("/a.gic", golden("gic_x_r2-colour"));
      await checkBuilt(browser, site);
    });
  }

  for (const vite of [newVite, oldVite])
    inEachBrowser(`Vite ${vite.version}'s dev server, ${way}`, async (browser) => {
      const options = { host: "127.0.0.1", port: 0 };
      const server = await vite.createServer({
        root: project(from),
        logLevel: "warn",
        server: options,
      });
      await server.listen();
      await check(browser, server.resolvedUrls?.local[0]).finally(() => server.close());
    });

  inEachBrowser(`Vite's build, ${way}`, async (browser) => {
    const root = project(from);
    await newVite.build({ root, logLevel: "warn" });
    await checkBuilt(browser, await serve(join(root, "dist")));
  });
}
