// Runs a WebAssembly build of a C program: node run_wasi.mjs PROGRAM ARGUMENT...
// It may open the files that its arguments name, by absolute paths.

import { existsSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { WASI } from "node:wasi";

const args = process.argv.slice(2);
const folders = args.filter(existsSync).map((path) => [dirname(path), dirname(path)]);
const wasi = new WASI({ version: "preview1", args, preopens: Object.fromEntries(folders) });
const { instance } = await WebAssembly.instantiate(readFileSync(args[0]), {
  wasi_snapshot_preview1: wasi.wasiImport,
});
process.exitCode = wasi.start(instance);
