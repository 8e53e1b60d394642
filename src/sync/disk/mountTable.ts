import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { isOutOfHandles } from '../../drive/handles';

const FRESH_MS = 1000;

/** Finds mount points, by native path. */
export class MountTable {
  private listed = new Set<string>();
  private readAt = -Infinity;
  private readonly met = new Set<string>();

  /** Reading the table costs too much to do it for each folder of a scan. */
  expire(): void {
    this.readAt = -Infinity;
  }

  has(folder: string): boolean {
    if (this.listed.has(folder) || performance.now() - this.readAt > FRESH_MS) this.read();
    // Only the table shows a bind mount, and only the device shows a Btrfs subvolume.
    if (this.listed.has(folder)) return true;
    const [own, parent] = [folder, dirname(folder)].map(deviceOf);
    if (own === undefined || parent === undefined || own === parent) return false;
    this.met.add(folder);
    return true;
  }

  below(prefix: string): string[] {
    this.read();
    const met = [...this.met].filter((folder) => this.has(folder));
    return [...new Set([...this.listed, ...met])].filter((folder) => folder.startsWith(prefix));
  }

  private read(): void {
    let table = '';
    try {
      if (process.platform === 'linux') table = fs.readFileSync('/proc/self/mountinfo', 'utf8');
    } catch (error) {
      if (isOutOfHandles(error)) throw error;
    }
    const unescape = (_: string, octal: string): string => String.fromCharCode(parseInt(octal, 8));
    const points = table.split('\n').map((line) => line.split(' ')[4] ?? '');
    this.listed = new Set(points.map((point) => point.replace(/\\(\d{3})/g, unescape)));
    this.readAt = performance.now();
  }
}

function deviceOf(folder: string): number | undefined {
  try {
    return fs.lstatSync(folder).dev;
  } catch {
    return undefined;
  }
}
