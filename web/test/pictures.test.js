import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE, serve } from "./browser.js";
import {
  assertPixels,
  golden,
  inEachBrowser,
  pixelsShown,
  read,
  shown,
  until,
} from "./fixtures.js";

const README = readFileSync(join(PACKAGE, "README.md"), "utf8");
const TAG = String(README.match(/<script .*gic\/img.js.*<\/script>/)).replace("gic/", "");
const POLICY = README.match(/^Content-Security-Policy: (.*)$/m)?.[1];
const HEAR = `heard.push(this.id + ":" + event.message)`;
const [COLOUR, TILES, FALLBACK] = [64, 140, 51]; // their widths

/** A page of that HTML, on a site that has some golden files and a damaged one. */
async function visit(browser, html, { tag = TAG, prepare = (site) => site } = {}) {
  const site = await serve();
  for (const name of ["colour", "tiles"]) site.files.set(`/${name}.gic`, golden(`gic_x-${name}`));
  site.files.set("/cut.gic", golden("gic_x-colour").subarray(0, 99));
  site.files.set("/fallback.png", read("conformance/gic_x-grey-odd-size.png"));
  site.files.set("/heard.js", "heard = [];");
  site.files.set("/page.html", `<!doctype html><script src="heard.js"></script>${tag}${html}`);
  prepare(site);
  const page = await browser.newPage();
  await page.setViewport({ width: 800, height: 600 });
  await page.goto(`${site.origin}/page.html`);
  return Object.assign(page, { site });
}

/** All errors that the page heard, once a later picture has been through the same worker. */
async function heardOn(page) {
  await page.evaluate(`Object.assign(new Image(), { src: "colour.gic?last" }).decode()`);
  return page.evaluate("heard");
}

inEachBrowser("a good picture fires no error, and a bad one fires one", async (browser) => {
  const page = await visit(
    browser,
    `<img id="a" src="colour.gic?v=1" onerror='${HEAR}' onload="this.title += 'loaded'">
     <img id="b" src="cut.gic" onerror='${HEAR}'> <img id="c" src="none.gic" onerror='${HEAR}'>
     <img id="d" src="none.png" onerror='${HEAR}'>`,
  );
  await shown(page, "a", COLOUR);
  assertPixels(await pixelsShown(page, "a"), "conformance/gic_x-colour.png");
  await until(page, "heard.length >= 3");
  const heard = (await heardOn(page)).sort().join("\n");
  assert.match(heard, /^b:.*cut.gic: the file is truncated\nc:.*status 404\nd:undefined$/);
  assert.equal(await page.evaluate("a.title"), "loaded");
});

inEachBrowser("the script may be a module, come late, or come from elsewhere", async (browser) => {
  const { origin } = await serve();
  for (const tag of [
    `<script type="module" src="${origin}/img.js"></script>`,
    `<script src="${origin}/img.js"></script><script src="img.js"></script>`,
    `<script>onload = () => import("./img.js")</script>`,
  ]) {
    const html = `<img id="a" src="tiles.gic"><img src="cut.gic" onerror='${HEAR}'>`;
    const page = await visit(browser, html, { tag });
    await shown(page, "a", TILES);
    await until(page, "/cut.gic: the file is truncated/.test(heard)");
  }
});

inEachBrowser(
  "pictures may be added, changed and put back, and data-gic follows",
  async (browser) => {
    const page = await visit(browser, `<img id="a" src="colour.gic" onerror='${HEAR}'>`);
    const isFrom = (name) => until(page, `a.dataset.gic === "${page.site.origin}/${name}.gic"`);
    await shown(page, "a", COLOUR);
    await page.evaluate(`saved = a.src; a.src = "tiles.gic"`);
    await Promise.all([shown(page, "a", TILES), isFrom("tiles")]);
    assert.equal(await page.evaluate("fetch(saved).then(() => 'kept', () => 'freed')"), "freed");
    await page.evaluate("a.src = saved");
    await Promise.all([shown(page, "a", COLOUR), isFrom("colour")]);
    await page.evaluate(`a.src = "fallback.png"`);
    await shown(page, "a", FALLBACK);
    assert.equal(await page.evaluate("a.hasAttribute('data-gic')"), false);
    await page.evaluate(`a.insertAdjacentHTML("afterend", '<img id="b" src="' + saved + '">')`);
    await shown(page, "window.b", COLOUR);
    assert.deepEqual(await heardOn(page), []);
  },
);

inEachBrowser("only the last of quick changes is shown", async (browser) => {
  const page = await visit(browser, `<img id="a" onerror='${HEAR}'>`);
  await page.evaluate(`(async () => {
    for (const name of ["colour", "tiles", "colour", "tiles"]) {
      a.src = name + ".gic";
      await new Promise((resolve) => setTimeout(resolve, 25));
    }
  })()`);
  assert.deepEqual(await heardOn(page), []);
  await shown(page, "a", TILES);
});

inEachBrowser("new Image() loads, and decode() waits for it", async (browser) => {
  const page = await visit(browser, "");
  const outcomes = await page.evaluate(async () => {
    const loads = (start) =>
      new Promise((resolve) => {
        const image = new Image();
        image.onload = image.onerror = (event) =>
          resolve(`${Object(event).type} ${image.naturalWidth}`);
        start(image);
      });
    const decodes = (src) => {
      const image = Object.assign(new Image(), { src, onerror: () => globalThis.heard.push(src) });
      return image.decode().then(
        () => image.naturalWidth,
        (error) => error.name,
      );
    };
    return Promise.all([
      loads((image) => (image.src = "colour.gic")),
      loads((image) => image.setAttribute("src", "tiles.gic")),
      ...["tiles.gic", "cut.gic", "fallback.png", "none.png"].map(decodes),
    ]);
  });
  const refused = "EncodingError";
  assert.deepEqual(outcomes, ["load 64", "load 140", TILES, refused, FALLBACK, refused]);
  assert.deepEqual((await heardOn(page)).sort(), ["cut.gic", "none.png"]);
});

inEachBrowser("shadow roots, made or declared", async (browser) => {
  const image = `<img src="colour.gic" onerror='${HEAR}'>`;
  const page = await visit(
    browser,
    `<div id="a"><template shadowrootmode="open"><img src="tiles.gic"></template></div>
     <div id="b"></div><script>root = b.attachShadow({ mode: "closed" })</script>`,
  );
  await page.evaluate((html) => void (globalThis.root.innerHTML = html), image);
  await shown(page, "a.shadowRoot.firstChild", TILES);
  await shown(page, "root.firstChild", COLOUR);
  assert.deepEqual(await heardOn(page), []);
});

inEachBrowser("srcset gives the size that the browser chooses, and no other", async (browser) => {
  const page = await visit(
    browser,
    `<img id="a" src="fallback.png" srcset="colour.gic?a,b 64w,tiles.gic 140w" onerror='${HEAR}'
       sizes="(max-width: 900px) 64px, 140px"><img id="b" srcset="colour.gic 2x">`,
  );
  await shown(page, "a", COLOUR);
  await shown(page, "b", COLOUR / 2);
  assert.ok(!page.site.asked.includes("/tiles.gic"));
  await page.setViewport({ width: 1000, height: 600 });
  await until(page, "a.complete && a.naturalWidth === 140 && a.dataset.gic?.endsWith('tiles.gic')");
  assert.deepEqual(await heardOn(page), []);
});

const picture = (id, sources, extra = "") =>
  `<picture>${sources.map((own) => `<source type="image/gic" ${own}>`).join("")}
   <img id="${id}" src="fallback.png" ${extra} onerror='${HEAR}'></picture>`;

inEachBrowser(
  "a picture element shows its gic source, by media and under any name",
  async (browser) => {
    const sources = [`media="(min-width: 900px)" srcset="tiles.gic"`, `id="s" srcset="unnamed"`];
    const page = await visit(browser, picture("a", sources), {
      prepare: (site) => site.files.set("/unnamed", golden("gic_x-colour")),
    });
    await shown(page, "a", COLOUR);
    await page.setViewport({ width: 1000, height: 600 });
    await shown(page, "a", TILES);
    await page.setViewport({ width: 800, height: 600 });
    await shown(page, "a", COLOUR);
    await page.evaluate(`s.srcset = "tiles.gic?again"`);
    await shown(page, "a", TILES);
    await page.evaluate(`{
    const copy = a.parentNode.cloneNode(true);
    copy.lastChild.id = "b";
    s.remove();
    document.body.append(copy);
  }`);
    await shown(page, "a", FALLBACK);
    await shown(page, "b", TILES);
    assert.deepEqual(await heardOn(page), []);
  },
);

inEachBrowser("a picture element falls back, silently", async (browser) => {
  const cases = [
    [`srcset="cut.gic"`],
    [`srcset="colour.gic"`, "/gic.wasm"],
    [`srcset="colour.gic"`, "/showing.js"],
  ];
  for (const [source, missing] of cases) {
    const page = await visit(browser, picture("a", [source]), {
      prepare: (site) => site.files.delete(missing),
    });
    await until(page, "!document.querySelector('[data-gic-twin][srcset]')");
    await shown(page, "a", FALLBACK);
    assert.deepEqual(await page.evaluate("heard"), []);
  }
});

inEachBrowser("a lazy picture waits until it is near, and spares its fallback", async (browser) => {
  const far = picture("a", [`srcset="tiles.gic"`], `loading="lazy" width="9" height="9"`);
  const page = await visit(browser, `<div style="height: 30000px"></div>${far}`);
  await heardOn(page);
  assert.ok(!page.site.asked.includes("/tiles.gic"));
  await page.evaluate("a.scrollIntoView()");
  await shown(page, "a", TILES);
  assert.ok(!page.site.asked.includes("/fallback.png"));
});

inEachBrowser("the README's policy is enough, and a stricter one is named", async (browser) => {
  const under = (policy) =>
    visit(browser, `<script src="listen.js"></script><img id="a" src="colour.gic">`, {
      prepare(site) {
        site.headers["content-security-policy"] = policy;
        site.files.set(
          "/listen.js",
          `addEventListener("error", (e) => heard.push(e.message), true)`,
        );
      },
    });
  await shown(await under(POLICY), "a", COLOUR);
  for (const [policy, cause] of [
    ["default-src 'self'", /must allow 'wasm-unsafe-eval' in script-src/],
    [POLICY?.replace(" blob:", ""), /must allow blob: in img-src/],
  ]) {
    const heard = await until(await under(policy), "heard.length && heard");
    assert.equal(heard.length, 1);
    assert.match(heard[0], /** @type {RegExp} */ (cause));
  }
});

inEachBrowser("the README's policy for a package on another origin is enough", async (browser) => {
  const { origin } = await serve();
  const policy = `${POLICY?.replace("script-src", `script-src ${origin}`)}; connect-src 'self' ${origin}; worker-src ${origin} blob:`;
  const page = await visit(browser, `<img id="a" src="colour.gic">`, {
    tag: `<script src="${origin}/img.js"></script>`,
    prepare: (site) => (site.headers["content-security-policy"] = policy),
  });
  await shown(page, "a", COLOUR);
});
