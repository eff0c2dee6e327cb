// Plain data with typed arrays, as bytes: the length of a JSON header, the header, and the arrays that it points to.

const ARRAYS = { Int32Array, Uint8Array };
type Pointer = { $array: keyof typeof ARRAYS; at: number; bytes: number };

export function encodeData(data: unknown): Uint8Array {
  const arrays: Uint8Array[] = [];
  let at = 0;
  const json = JSON.stringify(data, (_, value: unknown) => {
    if (!(value instanceof Int32Array || value instanceof Uint8Array)) return value;
    arrays.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
    at += value.byteLength;
    return {
      $array: value instanceof Int32Array ? 'Int32Array' : 'Uint8Array',
      at: at - value.byteLength,
      bytes: value.byteLength,
    } satisfies Pointer;
  });
  const header = new TextEncoder().encode(json);
  const bytes = new Uint8Array(4 + header.length + at);
  new DataView(bytes.buffer).setUint32(0, header.length);
  [header, ...arrays].reduce((offset, part) => (bytes.set(part, offset), offset + part.length), 4);
  return bytes;
}

/** Throws if the bytes are not whole. */
export function decodeData(bytes: Uint8Array): unknown {
  const start = 4 + new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength).getUint32(0);
  // A reviver would be called for each of a million names, so only objects are walked.
  const revive = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return typeof value[0] === 'object' ? value.map(revive) : value;
    if (!('$array' in value)) return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, revive(each)]));
    const { $array, at, bytes: size } = value as Pointer;
    if (start + at + size > bytes.length) throw new Error('it is cut short');
    return new ARRAYS[$array](new Uint8Array(bytes.subarray(start + at, start + at + size)).buffer);
  };
  return revive(JSON.parse(new TextDecoder().decode(bytes.subarray(4, start))));
}
