// The clock period under Sinanoglu's fan-out model, from the text of a flat netlist. Nothing here uses ScanLens.

/** The netlist is of gate primitives, `dff` instances, aliases and `?:` muxes, whose selects are all 0 in normal mode. */
export function longestPath(text: string): number {
  const body = text.slice(text.lastIndexOf('\nmodule ') + 1);
  const words = (list: string) => list.split(',').map((word) => word.trim());
  const aliases = new Map(
    Array.from(body.matchAll(/assign (\S+) +=\s+([^\s?;]+) *;/g), ([, target, source]) => [target, source]),
  );
  const net = (name: string): string => (aliases.has(name) ? net(aliases.get(name)!) : name);
  const gates = new Map<string, { inputs: string[]; timed: string[] }>();
  const ends = Array.from(body.matchAll(/\boutput ([^;]+);/g), ([, list]) => words(list).map(net)).flat();
  for (const [, list] of body.matchAll(/^\s*(?:n?and|n?or|xn?or|not|buf) \S+ +\((.*)\);/gm)) {
    const [output, ...inputs] = words(list).map(net);
    gates.set(output, { inputs, timed: inputs });
  }
  for (const [, output, ...inputs] of body.matchAll(/assign (\S+) = (\S+) +\? (\S+) +: (\S+) *;/g)) {
    // A choice between a net and itself is a wire.
    if (net(inputs[1]) === net(inputs[2])) aliases.set(output, inputs[1]);
    else gates.set(output, { inputs, timed: [inputs[2]] });
  }
  const stored = new Set<string>();
  for (const [, q, d] of body.matchAll(/dff \S+ +\(\.CK\(\w+\), \.Q\((\S+) *\), \.D\((\S+) *\)\);/g)) {
    stored.add(q);
    ends.push(d);
  }
  const loads = new Map<string, number>();
  for (const name of [...ends, ...[...gates.values()].flatMap(({ inputs }) => inputs)].map(net))
    loads.set(name, (loads.get(name) ?? 0) + 1);
  const known = new Map<string, number>();
  const arrival = (name: string): number => {
    const gate = gates.get(name);
    const extra = (loads.get(name) ?? 1) - 1;
    if (!gate) return stored.has(name) ? extra : 0;
    const delay = gate.inputs.length > 1 ? 2 * Math.ceil(Math.log2(gate.inputs.length)) + extra : 1;
    if (!known.has(name)) known.set(name, delay + Math.max(...gate.timed.map((input) => arrival(net(input)))));
    return known.get(name)!;
  };
  return ends.reduce((most, name) => Math.max(most, arrival(net(name))), 0);
}
