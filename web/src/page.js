/** The page that `make web` serves: it shows a dropped file. */

import { decodeToPng, preload } from "./index.js";

const picker = /** @type {HTMLInputElement} */ (document.querySelector("input"));
const status = /** @type {HTMLOutputElement} */ (document.querySelector("output"));
const image = /** @type {HTMLImageElement} */ (document.querySelector("img"));

/** @param {File} file */
async function show(file) {
  image.hidden = true;
  URL.revokeObjectURL(image.src);
  status.className = "";
  status.value = `Decoding ${file.name}…`;
  try {
    await preload();
    const started = performance.now();
    const png = await decodeToPng(file);
    const time = performance.now() - started;
    image.src = URL.createObjectURL(png);
    await image.decode();
    const [width, height] = [image.naturalWidth, image.naturalHeight];
    const size = `${file.size.toLocaleString("en")} bytes, ${((8 * file.size) / (width * height)).toFixed(3)} bits a pixel`;
    status.value = `${file.name}: ${width}×${height}, ${size}, decoded in ${time.toFixed(0)} ms`;
    image.alt = file.name;
    image.hidden = false;
  } catch (error) {
    status.className = "failed";
    status.value = `${file.name}: ${error instanceof Error ? error.message : error}`;
  }
}

let turn = Promise.resolve();

/** @param {FileList | null | undefined} files */
function take(files) {
  const file = files?.[0];
  if (file) turn = turn.then(() => show(file));
}

picker.onchange = () => take(picker.files);
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  take(event.dataTransfer?.files);
};
preload().catch(() => {}); // the first file tries again, and reports it
