/** Prints src/shipped.js, from the manifest. Each address is written out, so that a bundler finds it. */

import { readFileSync } from "node:fs";

const rows = readFileSync("../checkpoints/manifest.tsv", "utf8")
  .split("\n")
  .filter((line) => /^gic_x_r\d+\t/.test(line))
  .map((line) => line.trim().split("\t"));

console.log("/** The newest first. `make` writes this file. */\nexport const SHIPPED_WEIGHTS = [");
for (const [name, file, modelId] of rows.reverse()) {
  const address = `new URL("./${file}", import.meta.url).href`;
  console.log(`  { name: "${name}", modelId: "${modelId}", address: ${address} },`);
}
console.log("];");
