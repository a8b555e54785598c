/** @param {string} address */
export async function download(address) {
  const response = await fetch(address).catch(() => undefined);
  if (!response?.ok)
    throw new Error(
      `cannot fetch ${address}: ${response ? `status ${response.status}` : "no answer"}`,
    );
  return new Uint8Array(await response.arrayBuffer());
}
