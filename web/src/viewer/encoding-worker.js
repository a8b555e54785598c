/** Encodes for the viewer, which alone fetches this and its build of the core. */

import { answerWith } from "../jobs.js";
import { Loader } from "../loading.js";
import { SHIPPED_WEIGHTS } from "../shipped.js";

/** @typedef {{picture: import("../core.js").Picture, quality: number, isPerceptual: boolean}} Task */

const loader = new Loader(
  new URL("./gic-encoder.wasm", import.meta.url),
  new URL("./gic-encoder-plain.wasm", import.meta.url),
);
/** @type {number | undefined} */
let encoder;

answerWith(async (/** @type {Task} */ { picture, ...options }) => {
  const [core, weights] = await Promise.all([
    loader.core(),
    loader.weights(SHIPPED_WEIGHTS[0].address),
  ]);
  encoder ??= core.newEncoder(weights);
  return new Blob([core.encode(encoder, picture, options)], { type: "image/gic" });
});
