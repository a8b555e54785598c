/** The page that `make web` serves: it shows a .gic file, and encodes any other picture. */

import { decodeToPng, preload } from "../index.js";
import { Jobs } from "../jobs.js";
import { toPng } from "../png.js";
import { pixelsOf } from "./pixels.js";

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} kind
 */
function part(id, kind) {
  const element = document.getElementById(id);
  if (element instanceof kind) return element;
  throw new Error(`the page has no ${id}`);
}

const picker = part("picker", HTMLInputElement);
const status = part("status", HTMLOutputElement);
const controls = part("controls", HTMLElement);
const quality = part("quality", HTMLInputElement);
const tuning = part("tuning", HTMLSelectElement);
const save = part("save", HTMLAnchorElement);
const frame = part("frame", HTMLElement);
const decoded = part("decoded", HTMLImageElement);
const original = part("original", HTMLImageElement);
const split = part("split", HTMLInputElement);

/** @type {Jobs<import("./encoding-worker.js").Task>} */
const encoder = new Jobs(() => [
  () => new Worker(new URL("./encoding-worker.js", import.meta.url), { type: "module" }),
]);
/** @type {{file: File, picture: import("../core.js").Picture} | undefined} */
let source;
let turn = new AbortController();

/**
 * Ends the work before it, which must then change nothing on the page.
 * @param {File} file
 * @param {string} verb
 * @param {(signal: AbortSignal) => Promise<string>} work gives what to say
 */
async function takeTurn(file, verb, work) {
  turn.abort();
  if (encoder.isBusy) encoder.abandon("other work took its place");
  const { signal } = (turn = new AbortController());
  URL.revokeObjectURL(save.href);
  save.removeAttribute("href");
  status.className = "";
  status.value = `${verb} ${file.name}…`;
  try {
    const outcome = await work(signal);
    if (!signal.aborted) status.value = `${file.name}: ${outcome}`;
  } catch (error) {
    if (signal.aborted) return;
    frame.hidden = true;
    status.className = "failed";
    status.value = `${file.name}: ${error instanceof Error ? error.message : error}`;
  }
}

/**
 * @param {HTMLImageElement} image
 * @param {Blob} png
 * @param {AbortSignal} signal
 */
async function display(image, png, signal) {
  signal.throwIfAborted();
  URL.revokeObjectURL(image.src);
  image.src = URL.createObjectURL(png);
  // Firefox's decode() may answer for the picture before.
  await new Promise((resolve, reject) => {
    image.onload = resolve;
    image.onerror = () => reject(new Error("the browser cannot show a picture of that size"));
  });
  signal.throwIfAborted();
}

/** @param {Blob} file the one that is on display */
function sizesOf({ size }) {
  const { naturalWidth: width, naturalHeight: height } = decoded;
  const rate = ((8 * size) / (width * height)).toFixed(3);
  return `${width}×${height}, ${size.toLocaleString("en")} bytes, ${rate} bits a pixel`;
}

/**
 * @param {File} file
 * @param {AbortSignal} signal
 */
async function view(file, signal) {
  await preload();
  const started = performance.now();
  const png = await decodeToPng(file);
  const time = performance.now() - started;
  await display(decoded, png, signal);
  frame.hidden = false;
  return `${sizesOf(file)}, decoded in ${time.toFixed(0)} ms`;
}

/**
 * @param {NonNullable<typeof source>} source
 * @param {AbortSignal} signal
 */
async function encode({ file, picture }, signal) {
  const options = { quality: quality.valueAsNumber, isPerceptual: tuning.value === "perceptual" };
  const gic = await encoder.run({ picture, ...options });
  await display(decoded, await decodeToPng(gic), signal);
  frame.hidden = false;
  save.href = URL.createObjectURL(gic);
  save.download = file.name.replace(/(?<=.)\.[^.]*$|$/, ".gic");
  return `${sizesOf(gic)}, ${((100 * gic.size) / file.size).toFixed(1)}% of the original's size`;
}

/** @param {boolean} isOn */
function showComparison(isOn) {
  controls.hidden = original.hidden = split.hidden = !isOn;
  frame.classList.toggle("comparing", isOn);
}

/** @param {File | undefined} file */
function open(file) {
  if (!file) return;
  source = undefined;
  frame.hidden = true;
  decoded.alt = file.name;
  showComparison(false);
  void takeTurn(file, "Opening", async (signal) => {
    if (/\.gic$/i.test(file.name) || (await file.slice(0, 3).text()) === "GIC")
      return view(file, signal);
    const picture = await pixelsOf(file);
    await display(original, toPng(picture, []), signal);
    source = { file, picture };
    showComparison(true);
    status.value = `Encoding ${file.name}…`;
    return encode(source, signal);
  });
}

quality.onchange = tuning.onchange = () => {
  const own = source;
  if (own) void takeTurn(own.file, "Encoding", (signal) => encode(own, signal));
};
const showQuality = () => (part("quality-value", HTMLElement).textContent = quality.value);
const showSplit = () => frame.style.setProperty("--split", `${split.value}%`);
quality.oninput = showQuality;
split.oninput = showSplit;
picker.onchange = () => {
  open(picker.files?.[0]);
  picker.value = ""; // or choosing the same file again would be no change
};
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  open(event.dataTransfer?.files[0]);
};
showQuality(); // a browser may have restored the controls
showSplit();
preload().catch(() => {}); // the first file tries again, and reports it
