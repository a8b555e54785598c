// Prints each file's decoding time in Chromium, in seconds: node speed.js FILE...

import { readFileSync } from "node:fs";
import { launch, openPage, serve } from "./browser.js";

const [browser, site] = await Promise.all([launch(), serve()]);
const page = await openPage(browser, site);
for (const path of process.argv.slice(2)) {
  site.files.set("/timed.gic", readFileSync(path));
  const seconds = await page.evaluate(async () => {
    const bytes = await (await fetch("/timed.gic")).arrayBuffer();
    const times = [];
    for (let run = 0; run < 15; run++) {
      const started = performance.now();
      await globalThis.gic.decode(bytes);
      times.push((performance.now() - started) / 1000);
    }
    return times.sort((a, b) => a - b)[7];
  });
  console.log(seconds);
}
await browser.close();
