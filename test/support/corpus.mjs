// Facts about the public corpus, for the tests and the benchmark. Paths are relative to SCANLENS_CORPUS.

/** Collapsed stuck-at faults, and how many are redundant. Proved with Atalanta, HOPE and ABC. */
// prettier-ignore
export const EXACT = {
  c432: [524, 4], c499: [758, 8], c880: [942, 0], c1355: [1574, 8], c1908: [1879, 9], c2670: [2747, 117], c3540: [3428, 137],
  c5315: [5350, 59], c6288: [7744, 34], c7552: [7550, 131], s1238: [1355, 69], s5378: [4603, 40], s9234: [6927, 452],
  s13207: [9815, 151], s15850: [11725, 389], s35932: [39094, 3984], s38417: [31180, 165], s38584: [36303, 1506], b14: [22802, 156],
};
export const ISCAS = Object.keys(EXACT).filter((name) => name !== 'b14');

/** The patterns that FAN_ATPG 2023 needs on its own netlists, with static and dynamic compaction. */
// prettier-ignore
export const FAN_PATTERNS = {
  s27: 5, s208: 29, s510: 59, s953: 89, s1196: 134, s1238: 145, s5378: 117, s9234: 156, s15850: 133, s35932: 21, s38417: 105, s38584: 133,
};

export const benchPath = (name) => `${{ c: 'iscas85/bench', s: 'iscas89/bench', b: 'itc99' }[name[0]]}/${name}.bench`;

const ASAP7 = [
  'AO_RVT_TT_nldm_211120.lib.gz',
  'OA_RVT_TT_nldm_211120.lib.gz',
  'SIMPLE_RVT_TT_nldm_211120.lib.gz',
  'INVBUF_RVT_TT_nldm_220122.lib.gz',
  'SEQ_RVT_TT_nldm_220123.lib',
];

export const LIBRARIES = {
  nangate45: ['liberty/nangate45_typ.lib.gz'],
  sky130: ['liberty/sky130hd_tt.lib.gz'],
  ihp: ['liberty/sg13g2_stdcell_typ_1p20V_25C.lib'],
  asap7: ASAP7.map((name) => `liberty/asap7/asap7sc7p5t_${name}`),
  osu018: ['liberty/osu018_stdcells.lib'],
  gsclib: ['liberty/GSCLib_3.0.lib'],
};

export function librariesOf(netlist) {
  const key = netlist.endsWith('example1.v') ? 'nangate45' : Object.keys(LIBRARIES).find((name) => netlist.includes(name));
  return [...(LIBRARIES[key] ?? []), ...(netlist.includes('tinyRocket') ? ['liberty/fakeram45_64x32.lib'] : [])];
}
