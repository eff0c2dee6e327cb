import { EFFORTS } from '../../atpg/effort.js';
import { Unsuitable } from '../../architectures/shared/structure.js';
import { convertToTwoRail } from '../../architectures/two-rail/convert.js';
import { forcingPorts, railPairsOf, traceRails, TWO_RAIL } from '../../architectures/two-rail/rails.js';
import { addForcing } from '../../architectures/two-rail/set-reset.js';
import { twoRailStructure } from '../../architectures/two-rail/structure.js';
import { stopIfCancelled } from '../../base/monitor.js';
import { grouped, listOf } from '../../base/text.js';
import { InputError } from '../../formats/source.js';
import { isUserCell } from '../../netlist/cell-type.js';
import { nodeName, nodePlace } from '../../netlist/source-map.js';
import { insertScan } from '../../scan/insert.js';
import { coverageOptions } from '../coverage-report.js';
import type { JobContext } from '../job.js';
import { option } from '../options.js';
import { Revision } from '../revision.js';
import { defineArchitecture } from './architecture.js';
import { testTwoRail } from './two-rail-tests.js';

const job = defineArchitecture({
  id: TWO_RAIL,
  title: 'Convert to two-rail logic with set/reset scan',
  summary: 'give each bit a true and a false rail, a checker, and scan that tests paths robustly with one load',
  options: {
    convertOnly: option.flag('convert the logic, and insert no scan'),
    skipChecker: option.flag('leave out the checker and its error output'),
    faults: option.choice(['path', 'transition'] as const, 'path', 'the delay faults to test'),
    paths: option.integer(1, 1e5, 1000, 'how many of the longest paths to test, each rising and falling'),
    freeRails: option.flag('let a test give both rails of a bit the same value'),
    effort: option.choice(EFFORTS, 'normal', coverageOptions.effort.help),
  },
  transform(context, options) {
    const { monitor } = context;
    const revision = new Revision(context);
    const { project, structures } = revision.analysis;
    const given = revision.analysis.whole();
    monitor.progress(0, 'Converting the logic');
    const conversion = structures.includes(twoRailStructure)
      ? undefined
      : revision.apply((logic) => convertToTwoRail(logic, project.sources, { hasChecker: !options.skipChecker }));
    stopIfCancelled(monitor);
    const model = revision.analysis.whole();
    const { design } = model;
    if (!revision.analysis.structures.includes(twoRailStructure))
      throw new InputError('Another module would be taken as the top one after the conversion. Name the design with --top');
    const pairs = railPairsOf(model);
    const { gates, strangers } = traceRails(model, pairs);
    if (!options.convertOnly) {
      refuseIfBroken(context, revision);
      for (const node of strangers)
        throw new Unsuitable(
          `${nodeName(design, node)} is neither a rail input nor a flip-flop, so a test cannot force it`,
          nodePlace(design, node),
        );
      monitor.progress(0.005, 'Inserting set/reset scan');
      if (pairs.flipFlops.length && !forcingPorts(design)) revision.apply(addForcing);
      if (!model.scan.hasScan) revision.apply((logic) => insertScan(logic));
    }
    const result = revision.analysis.whole().design;
    const lines = forcingPorts(result)?.flatMap((port) => (port < 0 ? [] : result.ports[port].name)) ?? [];
    const gateCount = gates.filter((pin) => isUserCell(design.typeOfPin(pin))).length;
    const rails = conversion?.rails;
    return {
      revision,
      data: { gates: gateCount, stateBits: pairs.flipFlops.length, error: conversion?.error, forcing: lines, rails },
      figures: [
        { label: 'Two-rail gates', value: grouped(gateCount), isHeadline: true },
        { label: 'Flip-flop pairs', value: grouped(pairs.flipFlops.length) },
        ...(conversion?.error ? [{ label: 'Checker output', value: conversion.error }] : []),
      ],
      notes: [
        conversion
          ? `The design is flattened. Each data port becomes two, ending in ${listOf(pairs.suffixes)}. Later synthesis must add no inverter.`
          : 'The design is declared two-rail, so it is not converted.',
        ...(conversion && given.scan.hasScan ? ['The serial chains that the design had are not carried over.'] : []),
        ...(conversion?.modules.length
          ? [
              `No cell would do as a flip-flop of every rail, so ${listOf(conversion.modules)} had to be written, and must be mapped.`,
            ]
          : []),
        ...(lines.length
          ? [`Hold ${listOf(lines)} at 1 in normal mode. Their release launches the test, so they need the skew of a clock.`]
          : []),
      ],
      test() {
        if (options.convertOnly) throw new InputError('There are no patterns without scan, so leave out --convert-only');
        return testTwoRail(context, revision.analysis, options, { rails, lines });
      },
    };
  },
});

export const twoRail: typeof job = {
  ...job,
  run: (context, options) => job.run(context, { ...options, ...(options.convertOnly && { editOnly: true }) }),
};

function refuseIfBroken({ monitor }: JobContext, { analysis }: Revision): void {
  const error = analysis
    .findings(monitor, [])
    .find(({ rule, severity, waiver }) => rule.startsWith(TWO_RAIL) && severity === 'error' && waiver === undefined);
  if (error) throw new Unsuitable(error.occurrences[0].describe().message.replace(/\.$/, ''), error.at);
}
