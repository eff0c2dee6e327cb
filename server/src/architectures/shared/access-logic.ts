// The decoders and read buses of the architectures that address their flip-flops.
import { indices } from '../../base/groups.js';
import type { Design } from '../../netlist/design.js';
import type { Wire } from '../../netlist/edit/editor.js';
import type { Gates, Placement } from '../../netlist/edit/gates.js';

export const READ_STYLES = ['tri-state', 'and-or'] as const;
export type ReadStyle = (typeof READ_STYLES)[number];

/** A start for the names of new nets and ports that nothing in the design has, so that `check` can find them by name. */
export function freePrefix({ scopes }: Design, stem: string): string {
  const texts = [...new Set(scopes.map(({ template }) => template.unit.source.text))];
  let prefix = stem;
  for (let number = 2; texts.some((text) => text.includes(`${prefix}_`)); number++) prefix = `${stem}${number}`;
  return prefix;
}

/** The bits that tell `count` things apart, and at least one. */
export function addressWidth(count: number): number {
  return Math.max(1, 32 - Math.clz32(count - 1));
}

/** The top-level nets `<stem>0` and on. Each is 1 while `enable` is, and `address`, least significant bit first, is its number. */
export function decoder(gates: Gates, address: Wire[], enable: Wire, count: number, stem: string): Wire[] {
  const scope = gates.editor.top;
  return address.reduceRight(
    (above, bit, place) =>
      indices(Math.ceil(count / 2 ** place)).map((line) =>
        gates.add('and', [above[line >> 1], line & 1 ? bit : gates.not(bit, { scope })], {
          scope,
          stem: place ? `${stem}_part` : `${stem}${line}`,
        }),
      ),
    [enable],
  );
}

/** The data of the one source that is enabled. One without data gives 0, and keeps a tri-state bus from floating. */
export function readBus(gates: Gates, style: ReadStyle, sources: { data?: Wire; enable: Wire }[], placement: Placement): Wire {
  const { scope, stem } = placement;
  const inner = { scope, stem: `${stem}_driver` };
  if (style === 'and-or')
    return gates.tree(
      'or',
      sources.flatMap(({ data, enable }) => (data ? gates.add('and', [data, enable], inner) : [])),
      placement,
    );
  const output = placement.output ?? gates.editor.newWire(scope, stem);
  for (const { data, enable } of sources) gates.triState(data ?? { scope, text: "1'b0" }, enable, { ...inner, output });
  return output;
}
