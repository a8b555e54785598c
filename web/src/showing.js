/** Decodes a picture that the browser could not, and puts a blob: address in the place of its own. */

import { download } from "./download.js";
import { decodeToPng } from "./index.js";

/**
 * @typedef {object} Failure
 * @property {HTMLImageElement} image
 * @property {string} failed the address that the browser tried
 * @property {HTMLSourceElement[]} twins those of its <picture> that may have that address
 * @property {Map<string, string>} origins the file that each blob: address was made from
 * @property {boolean} isNews whether it has just failed, so that an earlier verdict does not count
 */

/** @typedef {{failed: string, outcome: Promise<boolean>, isOver: boolean}} Attempt */

const CANDIDATE = /([^\s,](?:\S*[^\s,])?)(,|\s[^,]*|$)/g; // of a srcset: an address and its size
const NOT_SHOWN =
  "it was decoded, but the browser would not show it; " +
  "a Content-Security-Policy must allow blob: in img-src";

/** @type {WeakMap<HTMLImageElement, Attempt>} */
const attempts = new WeakMap();
/** @type {WeakMap<HTMLImageElement, Set<string>>} The blob: addresses that each keeps alive. */
const kept = new WeakMap();
/** @type {Set<string>} */
const alive = new Set();
const whenGone = new FinalizationRegistry((/** @type {Set<string>} */ own) => own.forEach(revoke));

/** @param {string} blob */
function revoke(blob) {
  alive.delete(blob);
  URL.revokeObjectURL(blob);
}

/**
 * @param {HTMLImageElement | HTMLSourceElement} element
 * @param {string} address
 * @param {string} replacement
 */
function srcsetWith({ srcset, baseURI }, address, replacement) {
  return srcset.replace(CANDIDATE, (whole, own, size) =>
    URL.canParse(own, baseURI) && new URL(own, baseURI).href === address
      ? replacement + size
      : whole,
  );
}

/**
 * @param {HTMLImageElement | HTMLSourceElement} element
 * @param {string} address
 */
const offers = (element, address) =>
  element.src === address || srcsetWith(element, address, "") !== element.srcset;

/**
 * Keeps `data-gic` true, and frees the blobs that the picture no longer names.
 * @param {HTMLImageElement} image
 * @param {Map<string, string>} origins
 * @param {string} shown
 */
function tidy(image, origins, shown) {
  const { parentElement } = image;
  const sources =
    parentElement instanceof HTMLPictureElement ? parentElement.querySelectorAll("source") : [];
  const isNamed = (/** @type {string} */ blob) =>
    [image, ...sources].some((each) => offers(each, blob));
  for (const blob of kept.get(image) ?? []) {
    if (!isNamed(blob) && kept.get(image)?.delete(blob)) revoke(blob);
  }
  const origin = [shown, image.src].filter(isNamed).map((blob) => origins.get(blob))[0];
  if (origin) image.dataset.gic = origin;
  else delete image.dataset.gic;
}

/**
 * @param {HTMLImageElement} image
 * @param {Map<string, string>} origins
 */
function blobsOf(image, origins) {
  let own = kept.get(image);
  if (own) return own;
  kept.set(image, (own = new Set()));
  whenGone.register(image, own);
  const update = () => tidy(image, origins, image.currentSrc);
  new MutationObserver(update).observe(image, { attributeFilter: ["src", "srcset"] });
  image.addEventListener("load", update, true);
  return own;
}

/**
 * @param {Failure} failure
 * @param {string} source
 * @param {Blob} png
 */
function replace({ image, failed, twins, origins }, source, png) {
  const blob = URL.createObjectURL(png);
  origins.set(blob, source);
  alive.add(blob);
  blobsOf(image, origins).add(blob);
  for (const element of [...twins, image].filter((each) => offers(each, failed))) {
    if (element.srcset) element.srcset = srcsetWith(element, failed, blob);
    if (element.src === failed) element.src = blob;
  }
  tidy(image, origins, blob);
}

/**
 * A <picture> goes on to its next source. Returns whether it did.
 * @param {Failure} failure
 * @param {string} message
 * @param {unknown} [error]
 */
function giveUp({ image, failed, twins }, message, error) {
  console.error(message);
  const spent = twins.filter((twin) => offers(twin, failed));
  for (const twin of spent) twin.removeAttribute("srcset");
  if (!spent.length) image.dispatchEvent(new ErrorEvent("error", { message, error }));
  return spent.length > 0;
}

/** @param {Failure} failure */
async function attempt(failure) {
  const { image, failed, twins, origins } = failure;
  const source = origins.get(failed) ?? failed;
  const isWanted = () => [image, ...twins].some((each) => offers(each, failed));
  if (alive.has(failed)) return giveUp(failure, `${source}: ${NOT_SHOWN}`);
  try {
    const png = await decodeToPng(await download(source));
    if (!isWanted()) return false;
    replace(failure, source, png);
    return true;
  } catch (error) {
    const message = `${source}: ${error instanceof Error ? error.message : error}`;
    return isWanted() && giveUp(failure, message, error);
  }
}

/**
 * Resolves to whether the picture was changed, and so is loading again.
 * @param {Failure} failure
 */
export async function show(failure) {
  const { image, failed, isNews } = failure;
  const earlier = attempts.get(image);
  if (earlier?.failed === failed && !earlier.isOver) return earlier.outcome;
  if (earlier?.failed === failed && !isNews && !(await earlier.outcome)) return false;
  const own = { failed, outcome: attempt(failure), isOver: false };
  attempts.set(image, own);
  return own.outcome.finally(() => (own.isOver = true));
}
