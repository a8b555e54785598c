/** Does index.js's tasks, off the page's thread. */

import { answerWith } from "./jobs.js";
import { Loader } from "./loading.js";
import { COLOUR_TAGS, toPng } from "./png.js";
import { SHIPPED_WEIGHTS } from "./shipped.js";

/**
 * @typedef {{kind: "pixels" | "png", file: Uint8Array, fast: boolean, maxPixels?: number, weights?: string}} Decoding
 * @typedef {Decoding | {kind: "preload"}} Task
 */

const loader = new Loader(
  new URL("./gic.wasm", import.meta.url),
  new URL("./gic-plain.wasm", import.meta.url),
);

/** @param {string} modelId */
const shipped = (modelId) => SHIPPED_WEIGHTS.find((each) => each.modelId === modelId);

/** @param {string} modelId */
function otherWeights(modelId) {
  const name = shipped(modelId)?.name;
  const needed = name ? `${name}, model ${modelId}` : `model ${modelId}`;
  const advice = name ? "they ship, so leave out `weights`" : "give their address as `weights`";
  return new Error(`the file was made with other gic_x weights (${needed}): ${advice}`);
}

/** @param {Decoding} task */
async function decode({ kind, file, fast, maxPixels, weights }) {
  const core = await loader.core();
  const { codec, modelId } = core.info(file);
  if (codec !== "gic_x") {
    throw new Error(`the file's codec is ${codec}, and only gic_x decodes in a browser`);
  }
  const address = weights || shipped(modelId)?.address;
  const loaded = address ? await loader.weights(address) : undefined;
  if (!loaded || core.modelId(loaded) !== modelId) throw otherWeights(modelId);
  const picture = core.decode(loaded, file, { fast, maxPixels, rgba: kind === "pixels" });
  if (kind === "png")
    return toPng(
      picture,
      COLOUR_TAGS.map((tag) => [tag, core.chunk(file, tag)]),
    );
  return new ImageData(new Uint8ClampedArray(picture.pixels.buffer), picture.width, picture.height);
}

async function preload() {
  await Promise.all([loader.core(), loader.weights(SHIPPED_WEIGHTS[0].address)]);
}

answerWith((/** @type {Task} */ task) => (task.kind === "preload" ? preload() : decode(task)));
