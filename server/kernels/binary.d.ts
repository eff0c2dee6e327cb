/** The compiled kernels, in base 64. The build writes this module. */
declare const binary: string;
export default binary;
