import { readFileSync } from 'node:fs';

/** Appended to a journal, it says that a disk was mounted at `/data`. Mounting one needs root. */
export const MISSING_DISK_LINE = readFileSync('test/fixtures/mountedDisk1.txt', 'utf8');
