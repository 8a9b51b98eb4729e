// Apart from the schemas, so that the console can split a file without loading zod.

/** Errors, and likewise warnings, that one report lists. The counts cover the rest. */
export const LISTED_PROBLEMS = 1000;
export const SUBSCRIBERS_PER_CALL = 100_000;
/** Of one part of a long file. API Gateway gives it to Lambda in base64, and Lambda takes 6 MB. */
export const PART_BYTES = 4 * 1024 * 1024;
/** Of a workbook once it is unpacked. Other requests wait while the gateway parses one, so the command takes more. */
export const WORKBOOK_BYTES = { call: 16 * 1024 * 1024, command: 256 * 1024 * 1024 };
