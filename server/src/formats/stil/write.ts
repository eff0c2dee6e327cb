import type { Signal, TestProgram } from './program.js';

/** A name as a STIL string, which has no way to hold a quote. `read.ts` matches names through the same function. */
export function stilName(name: string): string {
  return name.replace(/["'\s]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** IEEE 1450. In each cycle inputs change at 0 ns, outputs are measured at 40 ns, and clocks pulse from 45 to 55 ns. */
export function* writeStil(program: TestProgram): Generator<string> {
  const { signals, chains, isAtSpeed } = program;
  const quote = ({ name }: { name: string }): string => `"${stilName(name)}"`;
  const inputs = signals.filter(({ direction }) => direction !== 'output');
  const outputs = signals.filter(({ direction }) => direction !== 'input');
  const clocks = signals.filter(({ off }) => off !== undefined);
  const [scanIns, scanOuts] = [
    [...new Set(chains.map(({ scanIn }) => signals[scanIn]))],
    chains.map(({ scanOut }) => signals[scanOut]),
  ];
  const groupName = (stem: string): string => (signals.some(({ name }) => name === stem) ? groupName(`${stem}_`) : `"${stem}"`);
  // A bidirectional signal takes one character in a cycle, so it is in the input group alone, even when it is measured.
  const measured = outputs.filter(({ direction }) => direction === 'output');
  const groups = new Map([
    ['_pi', inputs],
    ['_po', measured],
    ['_out', outputs],
    ['_si', scanIns],
    ['_so', scanOuts],
    ['_clk', clocks],
  ]);
  const assign = (group: string, data: string): string => (groups.get(group)?.length ? `${groupName(group)} = ${data}; ` : '');
  const repeat = (group: string, character: string): string =>
    assign(group, `\\r${groups.get(group)?.length ?? 0} ${character} `);

  yield `STIL 1.0;\n\nHeader {\n  Title "ScanLens patterns for ${stilName(program.design)}";\n  History {\n`;
  for (const remark of program.remarks) yield `    Ann {* ${remark.replaceAll('*}', '* }')} *}\n`;
  yield '  }\n}\n\nSignals {\n';
  for (const signal of signals) {
    const role = scanIns.includes(signal) ? ' { ScanIn; }' : scanOuts.includes(signal) ? ' { ScanOut; }' : ';';
    yield `  ${quote(signal)} ${{ input: 'In', output: 'Out', inout: 'InOut' }[signal.direction]}${role}\n`;
  }
  yield '}\n\nSignalGroups {\n';
  for (const [name, members] of groups) {
    const role = name === '_si' ? ' { ScanIn; }' : name === '_so' ? ' { ScanOut; }' : ';';
    if (members.length) yield `  ${groupName(name)} = '${members.map(quote).join(' + ')}'${role}\n`;
  }
  yield '}\n\nTiming {\n';
  // The launch and capture cycles have tables of their own, so that the at-speed interval can be set without touching shift.
  for (const table of isAtSpeed ? ['default', 'launch', 'capture'] : ['default']) {
    yield `  WaveformTable "_${table}_WFT_" {\n    Period '100ns';\n    Waveforms {\n`;
    if (inputs.length) yield `      ${groupName('_pi')} { 01ZN { '0ns' D/U/Z/N; } }\n`;
    if (outputs.length) yield `      ${groupName('_out')} { LHTX { '0ns' Z; '0ns' X; '40ns' L/H/T/X; } }\n`;
    for (const clock of clocks)
      yield `      ${quote(clock)} { P { '0ns' ${'DU'[clock.off ?? 0]}; '45ns' ${'UD'[clock.off ?? 0]}; '55ns' ${'DU'[clock.off ?? 0]}; } }\n`;
    yield '    }\n  }\n';
  }
  yield '}\n\n';
  if (chains.length) yield 'ScanStructures {\n';
  for (const [index, { scanIn, scanOut, cells, isInverted }] of chains.entries()) {
    yield `  ScanChain "chain${index + 1}" {\n    ScanLength ${cells.length};\n    ScanIn ${quote(signals[scanIn])};\n    ScanOut ${quote(signals[scanOut])};\n`;
    const lastInverts = cells.reduce((parity, { inverts }) => parity !== inverts, isInverted);
    yield `    ScanInversion ${Number(isInverted)};\n    ScanCells ${cells.map((cell) => (cell.inverts ? '! ' : '') + quote(cell)).join(' ')}${lastInverts ? ' !' : ''};\n`;
    yield `    ScanMasterClock ${clocks.map(quote).join(' ')};\n  }\n`;
  }
  if (chains.length) yield '}\n\n';
  yield 'PatternBurst "_burst_" {\n  PatList { "_pattern_"; }\n}\n\nPatternExec {\n  PatternBurst "_burst_";\n}\n\nProcedures {\n';
  const idle = assign('_pi', inputs.map(({ inShift }) => inShift).join('')) + repeat('_po', 'X');
  if (chains.length) {
    const shift = [...scanIns, ...scanOuts].map((signal) => `${quote(signal)} = #; `).join('') + repeat('_clk', 'P');
    yield `  "load_unload" {\n    W "_default_WFT_";\n    V { ${idle}}\n    Shift {\n      V { ${shift}}\n    }\n  }\n`;
  }
  const procedures = isAtSpeed ? { prepare: 'default', launch: 'launch', capture: 'capture' } : { capture: 'default' };
  for (const [name, table] of Object.entries(procedures)) {
    yield `  "${name}" {\n    W "_${table}_WFT_";\n    V { ${repeat('_pi', '#')}${repeat('_po', '#')}}\n  }\n`;
  }
  yield `}\n\nMacroDefs {\n  "test_setup" {\n    W "_default_WFT_";\n    V { ${idle}}\n  }\n}\n\n`;

  yield 'Pattern "_pattern_" {\n  W "_default_WFT_";\n  Macro "test_setup";\n';
  const scanData = (which: 'scanIn' | 'scanOut', data: string[]): string =>
    data.map((bits, chain) => `    ${quote(signals[chains[chain][which]])} = ${bits};\n`).join('');
  const charactersOf = (members: Signal[], choose: (index: number) => string): string =>
    members.map((signal) => choose(place.get(signal) ?? 0)).join('');
  const place = new Map(signals.map((signal, index) => [signal, index]));
  let previous: string[] = [];
  let number = 0;
  for (const { load, unload, cycles } of program.patterns) {
    yield cycles.length ? `  "pattern ${number++}":\n` : `  "chain test${previous.length ? ' 2' : ''}":\n`;
    if (chains.length) yield `  Call "load_unload" {\n${scanData('scanOut', previous)}${scanData('scanIn', load)}  }\n`;
    for (const [index, { drive, expect }] of cycles.entries()) {
      const procedure = isAtSpeed ? ['capture', 'launch', 'prepare'][Math.min(2, cycles.length - 1 - index)] : 'capture';
      const driven = charactersOf(inputs, (signal) => (drive[signal] === 'Z' ? expect[signal] : drive[signal]));
      yield `  Call "${procedure}" { ${assign('_pi', driven)}${assign(
        '_po',
        charactersOf(measured, (signal) => expect[signal]),
      )}}\n`;
    }
    previous = unload;
  }
  if (previous.length) yield `  "last unload":\n  Call "load_unload" {\n${scanData('scanOut', previous)}  }\n`;
  yield '}\n';
}
