import { plural } from '../base/text.js';
import { csvLine } from '../formats/csv.js';
import { InputError } from '../formats/source.js';
import { findStates } from '../netlist/lookup.js';
import { stateName } from '../netlist/source-map.js';
import { countBySeverity } from '../rules/findings.js';
import { insertScan } from '../scan/insert.js';
import { selectFlipFlops } from '../testability/selection.js';
import { assumptions, summarize } from './design-summary.js';
import { defineJob } from './job.js';
import { option } from './options.js';
import { report } from './report.js';
import { NETLIST_OUTPUTS, Revision } from './revision.js';
import { avoidedFlipFlops, selectionOptions } from './select.js';

export const insert = defineJob({
  id: 'insert',
  title: 'Insert scan',
  purpose: 'Check and repair',
  summary: 'replace flip-flops by scan cells and stitch them into chains',
  options: {
    chains: option.integer(1, 1e5, undefined, 'the number of chains (default: one for each clock)'),
    maxLength: option.integer(1, 1e7, undefined, 'the most cells in a chain'),
    mixClocks: option.flag('let a chain cross between clocks, through lock-up latches'),
    only: option.list('scan just this flip-flop; * matches anything'),
    exclude: option.list('leave this flip-flop out; * matches anything'),
    count: option.integer(1, 1e7, undefined, 'partial scan: just this many flip-flops, as select chooses them'),
    ...selectionOptions,
    scanIn: option.list('an existing input to use as a scan-in'),
    scanOut: option.list('an existing output to use as a scan-out'),
    scanEnable: option.text('an existing input to use as the scan enable'),
  },
  outputs: { ...NETLIST_OUTPUTS, '.csv': 'the chain order' },
  edits: true,
  run(context, { only, exclude, count, scanIn, scanOut, maxLength, ...options }) {
    const revision = new Revision(context);
    const before = revision.analysis.whole();
    const unresolved = before.design.types.find(({ origin, kind }) => origin === 'unknown' && kind !== 'physical');
    if (unresolved && !before.design.stateCount)
      throw new InputError(`${unresolved.name} and other cells are not defined, so no flip-flop can be found. Give the library`);
    const find = (patterns: string[]): Set<number> => {
      const names = patterns.map((pattern) => revision.renamed.get(pattern) ?? pattern);
      const states = findStates(before.design, names);
      const found = new Set([...states].map((state) => stateName(before.design, state)));
      const stray = names.find((name) => !found.has(name) && !findStates(before.design, [name]).size);
      if (stray) throw new InputError(`No flip-flop is named ${stray}`);
      return states;
    };
    const { avoided, notes: timingNotes } = avoidedFlipFlops({ ...context, analysis: revision.analysis }, options);
    const left = new Set([...find(exclude), ...avoided]);
    const asked = only.length
      ? [...find(only)]
      : count
        ? selectFlipFlops(before, { ...options, count, seed: context.seed, avoided: left }, context.monitor).picks
        : undefined;
    const states = new Set(
      (asked ?? before.flipFlops().filter((state) => before.isMeantForScan(state))).filter((state) => !left.has(state)),
    );
    const { scanned, muxed, notes } = revision.apply((logic) =>
      insertScan(logic, {
        ...options,
        only: states,
        scanIns: scanIn,
        scanOuts: scanOut,
        maxLength: maxLength ?? (options.chains ? undefined : before.settings.maxChainLength),
      }),
    );
    // The chains are read back from the edited text, so the report is of what was written and not of what was planned.
    const after = revision.analysis.whole();
    const summary = summarize(after);
    const chains = after.scan.chains.map(({ elements }, index) => {
      // A bit is named after its scan cell, or after the plain flip-flop of a shift register that holds it.
      const holders: number[] = [];
      for (const { state, position } of elements)
        if (after.scan.isScanCell[state] || after.design.elementOf(state).kind === 'flip-flop')
          holders[position] = after.scan.isScanCell[state] ? state : (holders[position] ?? state);
      return { ...summary.chains[index], cells: holders.flatMap((state) => stateName(after.design, state)) };
    });
    const remaining = countBySeverity(revision.analysis.findings(context.monitor));
    const lockups = after.scan.chains
      .flatMap(({ elements }) => elements)
      .filter(({ state }) => after.design.elementOf(state).kind === 'latch').length;
    if (!scanned && !notes.length) notes.push('There is no flip-flop left to scan.');
    notes.unshift(...assumptions(revision.analysis), ...timingNotes);
    return {
      change: revision.change(),
      data: { edits: revision.editCount, scanned, muxes: muxed, lockupLatches: lockups, chains, remaining, notes },
      *write() {
        yield csvLine(['chain', 'scan_in', 'scan_out', 'position', 'cell']);
        for (const [index, chain] of chains.entries())
          for (const [position, cell] of chain.cells.entries())
            yield csvLine([index + 1, chain.scanIn, chain.scanOut, position + 1, cell]);
      },
      report: report({
        title: `Scan insertion in ${summary.top}`,
        subtitle: plural(revision.editCount, 'edit'),
        figures: [
          { label: 'Flip-flops scanned', value: String(scanned), isHeadline: true },
          { label: 'With a mux, for want of a scan cell', value: String(muxed) },
          { label: 'Lock-up latches', value: String(lockups) },
          { label: 'Findings left', value: `${plural(remaining.error, 'error')}, ${plural(remaining.warning, 'warning')}` },
        ],
        tables: [
          {
            title: 'Scan chains',
            columns: ['Scan-in', 'Scan-out', 'Length'],
            rows: chains.map((chain) => ({ cells: [chain.scanIn, chain.scanOut, chain.length] })),
          },
        ],
        notes,
      }),
    };
  },
});
