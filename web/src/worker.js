/** Does index.js's tasks, off the page's thread. */

import { loadCore, loadWeights, SHIPPED_WEIGHTS } from "./loading.js";
import { COLOUR_TAGS, toPng } from "./png.js";

/**
 * @typedef {{kind: "pixels" | "png", file: Uint8Array, fast: boolean, maxPixels?: number, weights?: string}} Decoding
 * @typedef {Decoding | {kind: "preload"}} Task
 */

/** @param {Decoding} task */
async function decode({ kind, file, fast, maxPixels, weights }) {
  const core = await loadCore();
  const { codec, modelId } = core.info(file);
  if (codec !== "gic_x") {
    throw new Error(`the file's codec is ${codec}, and only gic_x decodes in a browser`);
  }
  const address = weights || SHIPPED_WEIGHTS.get(modelId);
  if (!address) {
    throw new Error(
      `the file was made with other gic_x weights (model ${modelId}): give their address as \`weights\``,
    );
  }
  const picture = core.decode(await loadWeights(address), file, {
    fast,
    maxPixels,
    rgba: kind === "pixels",
  });
  if (kind === "png")
    return toPng(
      picture,
      COLOUR_TAGS.map((tag) => [tag, core.chunk(file, tag)]),
    );
  return new ImageData(new Uint8ClampedArray(picture.pixels.buffer), picture.width, picture.height);
}

async function preload() {
  const [newest] = SHIPPED_WEIGHTS.values();
  await Promise.all([loadCore(), loadWeights(newest)]);
}

/** @param {MessageEvent<{id: number, task: Task}>} message */
self.onmessage = async ({ data: { id, task } }) => {
  try {
    const result = await (task.kind === "preload" ? preload() : decode(task));
    self.postMessage(
      { id, result },
      { transfer: result instanceof ImageData ? [result.data.buffer] : [] },
    );
  } catch (error) {
    self.postMessage({ id, error: error instanceof Error ? error.message : String(error) });
  }
};
