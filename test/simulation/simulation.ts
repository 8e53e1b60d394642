import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { isWithin, parentOf, rebasePath } from '../../src/drive/paths';
import type { StandIn } from '../sync/servers/standIn';
import { systemError } from '../sync/support/memoryDisk';
import { startRelay, type Verdict } from '../sync/support/relay';
import { Client, type Line } from './client';
import type { History, Incident, RuleEdit, UserAction } from './history';
import { Holds } from './holds';
import { Ledger } from './ledger';
import { RULE_FILE } from './ruleModel';
import { Secrets } from './secrets';
import { act } from './user';

const FIRST_FILES = ['a', 'b.txt', 'ab/a', 'ab/ab/b.txt', 'ab/ab/\u00e9', '.env/ab/a'];
const FIRST_RULES = { [RULE_FILE]: ['/ab/ab/.env'], [`ab/${RULE_FILE}`]: ['*.txt', '!b.txt'] };
const FIRST_SECRETS = ['ab/ab/.env', 'ab/own.txt', 'ab/ab/own.txt'];
const MAX_ROUNDS = 6;
const WRITES = ['write', 'move', 'makeFolder', 'removeFolder', 'flushFolder'];
const NETWORK_FAULTS: Record<string, Verdict> = {
  drop: 'drop',
  loseReply: 'loseReply',
  cutReply: { cutReplyAfter: 200 },
  garbage: { status: 200, headers: { 'content-type': 'application/octet-stream' }, body: 'noise' },
  throttle: { status: 429, headers: { 'retry-after': '1' } },
};

/** One server and three signed-in lines, for any number of histories. */
export async function startSimulation(standIn: StandIn) {
  const started = await standIn.start();
  const lines: Line[] = [];
  for (let index = 0; index < 3; index++) {
    const relay = await startRelay(started.url);
    const network = { timeScale: 0.02, deadlineScale: 1, requestLimit: 0 };
    const signIn = () => started.open({ url: relay.url, network });
    lines.push({ relay, signIn, drive: await signIn() });
  }
  return {
    run: (history: History) => new Run(standIn, started.server, lines, history).toTheEnd(),
    async close() {
      await started.close();
      for (const { relay } of lines) await relay.close();
    },
  };
}

class Run {
  private readonly ledger = new Ledger();
  private readonly trace: string[] = [];
  private readonly clients: Client[];
  private readonly holds: Holds[];
  private readonly secrets: Secrets[];

  constructor(
    private readonly standIn: StandIn,
    private readonly server: Awaited<ReturnType<StandIn['start']>>['server'],
    lines: Line[],
    private readonly history: History,
  ) {
    const trace = (line: string) => void this.trace.push(line);
    this.clients = history.disks.map(
      (platform, index) =>
        new Client(index, platform, lines[index], standIn.root, this.ledger, trace),
    );
    this.holds = this.clients.map(
      (client) => new Holds(client, this.ledger, () => this.remoteTree(), trace),
    );
    const sent = new Set<string>();
    this.secrets = ('hasRules' in history ? this.clients : []).map(
      (client) => new Secrets(client, this.ledger, () => this.remoteTree(), sent, trace),
    );
  }

  async toTheEnd() {
    const { server, standIn, clients, ledger } = this;
    server.reset();
    for (const path of FIRST_FILES) {
      const content = ledger.fresh();
      server.files.write(`${standIn.root.replace(/\/$/, '')}/${path}`, content);
      for (const { disk } of clients) disk.user.write(`/${path}`, content);
    }
    try {
      for (const client of clients) {
        await client.engine.pair();
        await this.sync(client, []);
      }
      if (this.secrets.length > 0) await this.startWithRules();
      this.trace.length = 0;
      for (const step of this.history.steps) {
        const client = clients[step.device % clients.length];
        if ('user' in step) this.act(client, step.user);
        else if ('pause' in step) await this.holds[client.index].pause();
        else if ('decide' in step) await this.holds[client.index].decide(step.decide);
        else if ('rules' in step) this.editRules(client, step.rules);
        else if ('answer' in step) await this.secrets[client.index].answer(step.answer, step.item);
        else await this.sync(client, step.sync);
      }
      // Whatever is on its way gets its chance to leak.
      if (this.secrets.length > 0) {
        for (const client of [...clients, ...clients]) await this.sync(client, []);
      }
      await this.converge();
      ledger.check(this.remoteTree());
    } catch (error) {
      const trees = [this.remoteTree(), ...clients.map((client) => client.tree())];
      const report = [...this.trace, ...trees.map((tree) => JSON.stringify(tree))].join('\n');
      throw new Error(`${(error as Error).message}\n${report}`, { cause: error });
    } finally {
      for (const client of clients) {
        client.line.relay.requests.length = 0;
        await client.engine.release();
      }
    }
  }

  private remoteTree() {
    return this.server.files.tree(this.standIn.root);
  }

  private async startWithRules() {
    const { clients, ledger } = this;
    for (const [path, rules] of Object.entries(FIRST_RULES)) {
      clients[0].disk.user.write(`/${path}`, ledger.fresh(rules));
    }
    for (const client of clients) {
      await this.sync(client, []);
      for (const path of FIRST_SECRETS) client.disk.user.write(`/${path}`, ledger.fresh());
    }
  }

  private editRules({ index }: Client, edit: RuleEdit) {
    this.secrets[index].byUser(() => this.secrets[index].editRules(edit));
    this.holds[index].dropMoot();
  }

  private act(client: Client, action: UserAction) {
    const perform = () => act(client.disk, client.index, action, this.ledger);
    const secrets = this.secrets.at(client.index);
    const done = secrets ? secrets.byUser(perform) : perform();
    if (done) this.trace.push(`${client.index}: ${done}`);
    this.holds[client.index].dropMoot();
  }

  /** All sides come to agree, and then a pass on each does nothing. */
  private async converge() {
    const { clients } = this;
    const isAgreed = () =>
      clients.every(
        (client) =>
          isDeepStrictEqual(client.tree(), this.remoteTree()) &&
          client.engine.status.skipped.length === 0,
      );
    for (let round = 0; round === 0 || !isAgreed(); round++) {
      assert.ok(round < MAX_ROUNDS, 'The sides do not converge');
      for (const client of clients) {
        const secrets = this.secrets.at(client.index);
        secrets?.clearRules();
        this.holds[client.index].dropMoot();
        await this.sync(client, []);
        if (await secrets?.answer('sync')) await this.sync(client, []);
        if (this.history.holds && (await this.holds[client.index].decide(this.history.holds))) {
          await this.sync(client, []);
        }
        if (round > 0) client.followAdvice();
      }
    }
    const agreed = this.remoteTree();
    for (const client of clients) {
      const { events } = client;
      await this.sync(client, []);
      assert.equal(client.events, events, 'One more pass did something');
      assert.deepEqual([client.tree(), this.remoteTree()], [agreed, agreed]);
    }
  }

  private async sync(client: Client, incidents: Incident[]) {
    const { disk, engine, line, index } = client;
    const crash = new AbortController();
    const lasting = new Set<string>();
    const counts = { onRequest: 0, onDiskCall: 0, onDiskWrite: 0 };
    let isTroubled = false;
    // The disk before the pass and before each user action in it: trouble may come only later.
    const seen = [client.tree()];
    const due = (counter: keyof typeof counts, what: string) => {
      const count = counts[counter]++;
      return incidents.flatMap(({ happens, ...when }) => {
        if (when[counter] !== count) return [];
        this.trace.push(`  at ${what}: ${typeof happens === 'string' ? happens : ''}`);
        if (typeof happens === 'object') {
          seen.push(client.tree());
          this.holds[index].checkKept();
          this.act(client, happens);
          return [];
        }
        lasting.add(happens);
        if (!['expire', 'otherSyncs', 'unreadable'].includes(happens)) isTroubled = true;
        if (happens === 'crash' || happens === 'powerCut') crash.abort();
        return [happens];
      });
    };

    let unreadable: string | undefined;
    disk.before = (operation, path) => {
      if (!crash.signal.aborted) {
        due('onDiskCall', `${operation} ${path}`);
        if (WRITES.includes(operation)) due('onDiskWrite', `${operation} ${path}`);
      }
      if (crash.signal.aborted) throw systemError('EIO');
      if (lasting.has('diskFull') && ['write', 'makeFolder'].includes(operation)) {
        throw systemError('ENOSPC');
      }
      if (!['list', 'read'].includes(operation) || path.startsWith('/.drive') || path === '/')
        return;
      if (lasting.has('unreadable') && path === (unreadable ??= path)) throw systemError('EACCES');
    };
    // No service can make a folder's deletion depend on what came since the last look into it.
    const tooLate: string[] = [];
    const listed: string[] = [];
    const { list } = line.drive;
    line.drive.list = (path, options) => {
      const folder = rebasePath(path, this.standIn.root, '/');
      if (isWithin(parentOf(path), this.standIn.root) && folder !== '/') listed.push(folder);
      return list.call(line.drive, path, options);
    };
    line.relay.judge = async (request) => {
      let verdict: Verdict;
      for (const happens of due('onRequest', request.url.replace(/&.*/, ''))) {
        verdict ??= NETWORK_FAULTS[happens];
        if (happens === 'expire') this.server.expireSessions();
        const other = this.clients.find((candidate) => !candidate.isSyncing);
        if (happens !== 'otherSyncs' || !other || this.standIn.deletesFolder(request)) continue;
        const known = this.remoteTree();
        const unsent = Object.entries(other.tree());
        this.holds[index].checkKept();
        await this.sync(other, []);
        for (const [path, content] of [...unsent, ...Object.entries(this.remoteTree())]) {
          const isListed = listed.some((folder) => isWithin(`/${path}`, folder));
          if (isListed && known[path] !== content) tooLate.push(content);
        }
      }
      if (verdict && this.standIn.signsIn(request)) line.lostSignIn = true;
      return lasting.has('outage') || crash.signal.aborted ? 'drop' : verdict;
    };

    this.trace.push(`${index}: sync`);
    client.isSyncing = true;
    this.secrets.at(index)?.promise();
    const allowMassDelete = !this.history.holds;
    try {
      await engine.pass({ retryAll: true, allowMassDelete, signal: crash.signal });
    } catch (error) {
      this.trace.push(`    ${index}: failed: ${(error as Error).message}`);
      if (error instanceof TypeError || error instanceof RangeError) throw error;
      isTroubled = true;
    } finally {
      for (const { path, reason } of engine.status.skipped) {
        this.trace.push(`    ${index}: skipped ${path}: ${reason}`);
      }
      if (crash.signal.aborted) await engine.release();
      [disk.before, line.relay.judge, client.isSyncing] = [undefined, undefined, false];
      line.drive.list = list;
    }
    if (line.relay.requests.some(this.standIn.deletesFolder)) {
      const left = Object.values(this.remoteTree());
      for (const content of tooLate) if (!left.includes(content)) this.ledger.replaced(content);
    }
    this.secrets.at(index)?.check();
    if (!isTroubled && incidents.length === 0) this.secrets.at(index)?.checkAsked();
    this.holds[index].checkKept();
    for (const holds of this.holds) holds.dropMoot();
    if (!isTroubled) this.holds[index].checkShown(incidents.length === 0);
    if (isTroubled) {
      for (const tree of [...seen, client.tree()]) client.excuseInFlight(tree);
    } else if (lasting.size + engine.status.skipped.length === 0 && incidents.length === 0) {
      client.markCalm();
    }
    if (lasting.has('powerCut')) disk.cutPower();
    if (crash.signal.aborted) client.boot();
    await client.signInIfNeeded();
  }
}
