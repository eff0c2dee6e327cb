declare const SCANLENS_VERSION: string | undefined;

/** The build fills it in. */
export const VERSION = typeof SCANLENS_VERSION === 'string' ? SCANLENS_VERSION : 'unbuilt';
