import { md5 } from '../actor';
import type { History, Stage } from '../history';

const names = ['a.txt', 'b.txt', 'c', 'conf', 'conf.new', 'conf.old', 'é.md', '.env', 'Z.txt'];

/** A plain client of one folder: it changes files by chance, and does what the server says. */
class Device {
  private readonly local = new Map<string, string>();
  private readonly originals = new Map<string, string>();

  constructor(
    private readonly stage: Stage,
    /** By checksum. */
    private readonly contents: Map<string, string>,
  ) {}

  change(): void {
    const { local } = this;
    const { dice } = this.stage;
    const [a, b, c] = dice.shuffled([...local.keys()].sort());
    const taken = [...local.keys()].map((name) => name.toLowerCase());
    const free = dice.pick(names.filter((name) => !taken.includes(name.toLowerCase())));
    // Each name takes the content of the next, and the last one goes or takes that of the first.
    const shift = (chain: string[], isRing = false) => {
      if (chain.includes(undefined)) return;
      const sums = chain.map((name) => local.get(name));
      chain.forEach((name, at) => local.set(name, sums[(at + 1) % chain.length]));
      if (!isRing) local.delete(chain.at(-1));
    };
    const create = () => free && local.set(free, this.content());
    dice.pick([
      create,
      create,
      create,
      () => a && local.set(a, this.content()),
      () => a && local.set(a, dice.pick([...this.contents.keys()])),
      () => free && local.set(free, dice.pick([...this.contents.keys()])),
      () => local.delete(a),
      () => shift([free, a]),
      () => shift([a, b]),
      () => shift([free, a, b]),
      () => shift([a, b], true),
      () => shift([a, b, c], true),
      () => a && free && local.set(free, local.get(a)).set(a, this.content()),
      () => a && a !== a.toUpperCase() && shift([a.toUpperCase(), a]),
    ])();
  }

  async sync(): Promise<void> {
    const versions = (map) =>
      [...map.keys()].sort().map((name) => ({ name, checksum: map.get(name) }));
    const actions = await this.stage.owner.syncfiles(
      '/',
      versions(this.originals),
      versions(this.local),
    );
    for (const action of actions) await this.obey(action);
  }

  private async obey({ action, version, newVersion, acknowledge }): Promise<void> {
    const { local, originals } = this;
    if (action === 'error') return;
    if (action === 'upload') {
      const content = this.contents.get(newVersion.checksum);
      const { data = [] } = await this.stage.owner.upload('/', newVersion.name, content, version);
      for (const next of data) await this.obey(next);
      return;
    }
    const moved = local.get(version?.name);
    if (version && action !== 'acknowledge') local.delete(version.name);
    if (action === 'download') local.set(newVersion.name, newVersion.checksum);
    if (action === 'edit') local.set(newVersion.name, moved ?? newVersion.checksum);
    if (version) originals.delete(version.name);
    if (newVersion && acknowledge !== false) originals.set(newVersion.name, newVersion.checksum);
  }

  private content(): string {
    const text = `${this.stage.tag} ${this.contents.size}`;
    this.contents.set(md5(text), text);
    return md5(text);
  }
}

/** Two devices on one folder, with renames, swaps, rotations and equal contents. */
export const fileSync: History = {
  name: 'fileSync',
  isSeeded: true,
  async play(stage) {
    const { dice, owner, tag } = stage;
    const contents = new Map([[md5(tag), tag]]);
    const devices = [new Device(stage, contents), new Device(stage, contents)];
    for (let round = 0; round < 10; round++) {
      const device = dice.pick(devices);
      for (let count = round === 0 ? 8 : 1 + dice.below(3); count > 0; count--) device.change();
      await device.sync();
      if (dice.oneIn(2)) await device.sync();
      await owner.list();
    }
  },
};
