import { join } from 'node:path';
import * as v from 'valibot';
import { collect } from '../../drive/content';
import { l10n } from '../../drive/l10n';
import { replaceFile, type Disk } from '../disk/disk';
import { SyncError } from '../status';
import { STATE_FOLDER } from './layout';

/** The editor reads it too. The name is the one that version 0.1.0 knows. */
export const SETTINGS_FILE = `${STATE_FOLDER}/cli.json`;
const FORMAT = 1;

const storedSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    format: v.literal(FORMAT),
    gitignore: v.optional(v.boolean()),
    ca: v.optional(v.string()),
    requestLimit: v.optional(v.pipe(v.number(), v.safeInteger(), v.minValue(0))),
  }),
);

/** What a pair keeps for all who sync it. One who forgot `gitignore` would send what it names. */
export interface PairSettings {
  readonly gitignore?: boolean;
  /** For the command line: a file of certificates to trust. An empty text stands for none. */
  readonly ca?: string;
  /** For the command line. */
  readonly requestLimit?: number;
}

export async function readSettings(disk: Disk): Promise<PairSettings> {
  if (!(await disk.stat(SETTINGS_FILE))) return {};
  const text = new TextDecoder().decode(await collect(disk.read(SETTINGS_FILE)));
  const stored = v.safeParse(storedSchema, text);
  if (stored.success) return withChanges(stored.output, {});
  throw new SyncError(
    'failed',
    l10n.t(
      '{0} is damaged, or too new. Delete it, and give --gitignore, --ca and --request-limit again if you use them.',
      join(disk.root, SETTINGS_FILE),
    ),
  );
}

export function withChanges(stored: PairSettings, changes: PairSettings): PairSettings {
  return {
    gitignore: changes.gitignore ?? stored.gitignore,
    ca: (changes.ca ?? stored.ca) || undefined,
    requestLimit: changes.requestLimit ?? stored.requestLimit,
  };
}

/** Needs no lock: whoever has the folder reads the settings again before the next pass. */
export async function changeSettings(disk: Disk, changes: PairSettings): Promise<PairSettings> {
  const stored = await readSettings(disk);
  const settings = withChanges(stored, changes);
  if (JSON.stringify(withChanges(stored, {})) === JSON.stringify(settings)) return settings;
  const text = JSON.stringify({ format: FORMAT, ...settings }, undefined, 2);
  await replaceFile(disk, SETTINGS_FILE, [Buffer.from(`${text}\n`)]);
  await disk.flushFolder(STATE_FOLDER);
  return settings;
}
