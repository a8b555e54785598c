/**
 * Makes <img src="a.gic"> work.
 *
 * The browser tries each picture first, and its failure is our cue. So lazy loading still holds.
 */

import { decodeToPng } from "./index.js";
import { download } from "./loading.js";

/** @type {WeakMap<HTMLImageElement, {source: string, shown?: string}>} */
const latest = new WeakMap();
const whenGone = new FinalizationRegistry(URL.revokeObjectURL);

/**
 * @param {unknown} node
 * @returns {node is HTMLImageElement}
 */
const isGic = (node) => node instanceof HTMLImageElement && /^[^?#]*\.gic($|[?#])/i.test(node.src);

/** @param {HTMLImageElement} image */
async function show(image) {
  const [source, earlier] = [image.src, latest.get(image)];
  if (earlier?.shown) URL.revokeObjectURL(earlier.shown);
  else if (earlier?.source === source) return;
  /** @type {{source: string, shown?: string}} */
  const job = { source };
  const isWanted = () => latest.get(image) === job && image.src === source;
  latest.set(image, job);
  try {
    const png = await decodeToPng(await download(source));
    if (!isWanted()) return;
    image.dataset.gic = source;
    image.src = job.shown = URL.createObjectURL(png);
    whenGone.register(image, job.shown);
  } catch (error) {
    const message = `${source}: ${error instanceof Error ? error.message : error}`;
    console.error(message);
    if (isWanted()) image.dispatchEvent(new ErrorEvent("error", { message, error }));
  } finally {
    if (!job.shown && latest.get(image) === job) latest.delete(image);
  }
}

/**
 * For those that failed before this script ran, or outside the document.
 * @param {Node} root
 */
function showFailed(root) {
  if (!(root instanceof Element)) return;
  for (const image of [root, ...root.querySelectorAll("img")]) {
    if (isGic(image) && image.complete && !image.naturalWidth) void show(image);
  }
}

/** @param {Event} event */
function takeOver(event) {
  if (!event.isTrusted || !isGic(event.target)) return;
  event.stopImmediatePropagation(); // the page hears of a failure only if we fail too
  void show(event.target);
}

document.addEventListener("error", takeOver, { capture: true });
new MutationObserver((changes) =>
  changes.forEach((change) => change.addedNodes.forEach(showFailed)),
).observe(document, { childList: true, subtree: true });
showFailed(document.documentElement);
