import { createHash } from 'node:crypto';
import { collect } from '../../../drive/content';
import { l10n } from '../../../drive/l10n';
import { joinPath } from '../../../drive/paths';
import { reasonOf, type Disk, type DiskEntry } from '../../disk/disk';
import { MAX_IGNORE_FILE_BYTES } from '../../limits';
import { decodeRules, type RuleLine } from './decode';

/** What a folder's rule files say. */
export interface Reading {
  /** By file name. */
  readonly lines: ReadonlyMap<string, readonly RuleLine[]>;
  /** Of the files' bytes, if there are any. While it stays the same, `lines` need not be decoded. */
  readonly digest?: string;
  /** Where those that are links lead. */
  readonly targets: string[];
  /** Why one of them cannot be read. */
  readonly problem?: string;
}

/** `entries` is the folder's listing. */
export async function readRuleFiles(
  disk: Disk,
  folderOnDisk: string,
  entries: readonly DiskEntry[],
  names: readonly string[],
): Promise<Reading> {
  const files = new Map<string, Buffer>();
  const targets: string[] = [];
  let problem: string | undefined;
  for (const file of names) {
    const entry = entries.find(({ name }) => name === file);
    if (!entry || entry.stat?.kind === 'folder') continue;
    try {
      if (!entry.stat) throw entry.error;
      let [path, stat] = [joinPath(folderOnDisk, file), entry.stat];
      if (stat.kind === 'link') {
        path = await disk.followLink(path);
        targets.push(path.normalize('NFC'));
        const target = await disk.stat(path);
        if (!target) throw new Error(l10n.t('It is a link that leads nowhere.'));
        stat = target;
      }
      if (stat.kind !== 'file') throw new Error(l10n.t('It is not a regular file.'));
      if (stat.size > MAX_IGNORE_FILE_BYTES) throw new Error(l10n.t('It is over 1 MB.'));
      files.set(file, await collect(disk.read(path, 0, MAX_IGNORE_FILE_BYTES)));
    } catch (error) {
      problem = l10n.t('It waits for {0}, which cannot be read: {1}', file, reasonOf(error));
    }
  }
  if (files.size === 0) return { lines: new Map(), targets, problem };
  const hash = createHash('sha256').update(JSON.stringify([targets, problem]));
  for (const [file, bytes] of files) hash.update(`${file} ${bytes.length} `).update(bytes);
  let lines: Reading['lines'] | undefined;
  return {
    get lines() {
      return (lines ??= new Map([...files].map(([file, bytes]) => [file, decodeRules(bytes)])));
    },
    digest: hash.digest('hex'),
    targets,
    problem,
  };
}
