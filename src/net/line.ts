import { isOutOfHandles } from '../drive/handles';
import { isWorthRetrying, lineFailure, rootCauseOf } from './failures';
import type { Transport } from './transport';
import { unlessAborted } from './waiting';

const PROBE_MS = 6000;
/** However short the deadlines are, a busy moment of this process is no dead line. */
const SHORTEST_PROBE_MS = 1200;

/** Knows whether one origin is alive, so that a slow answer is told from a dead line. */
export class Line {
  lastHeard = -Infinity;
  private lastDead = -Infinity;
  private probing: Promise<boolean> | undefined;

  constructor(
    private readonly probeUrl: URL,
    private readonly headers: Record<string, string>,
    private readonly timeScale: number,
  ) {}

  heard(): void {
    this.lastHeard = performance.now();
  }

  hasDiedSince(time: number): boolean {
    return this.lastDead > Math.max(time, this.lastHeard);
  }

  /** Asks without credentials. Any answer will do, and all who wait share one probe. */
  isAlive(transport: Transport): Promise<boolean> {
    return (this.probing ??= this.probe(transport).finally(() => (this.probing = undefined)));
  }

  private async probe(transport: Transport): Promise<boolean> {
    const started = performance.now();
    const signal = AbortSignal.timeout(
      Math.max(Math.ceil(PROBE_MS * this.timeScale), SHORTEST_PROBE_MS),
    );
    const request = { method: 'HEAD', url: this.probeUrl, headers: this.headers, signal };
    // The first attempt may meet a connection that the server has just closed.
    for (let attempt = 0; attempt < 2 && !signal.aborted; attempt++) {
      try {
        await unlessAborted(transport.send(request), signal);
        this.heard();
        break;
      } catch (error) {
        // Without a handle for the probe, nothing speaks against the line.
        if (isOutOfHandles(rootCauseOf(error))) return true;
        if (!isWorthRetrying(lineFailure(error, this.probeUrl.host))) break;
      }
    }
    if (this.lastHeard >= started) return true;
    this.lastDead = performance.now();
    return false;
  }
}
