import { affectsWholeAccount, DriveError, failedInTransit } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import type { ProgressMeter } from '../progress';

const MAX_TRIES = 3;
/** A proxy that has stopped this many files has a rule. Further ones get one try each. */
const MANY_BLOCKED = 32;

interface Transfer {
  readonly action: 'upload' | 'download';
  readonly path: string;
}

interface Failures {
  readonly count: number;
  /** Where the transfer stood at the first of them. */
  readonly offset: number;
}

/** Tells a file that a proxy always refuses or cuts from a line that is down, for one pass. */
export class TransferRetries {
  private readonly failures = new Map<string, Failures>();
  private asking: Promise<void> | undefined;
  private blocked = 0;

  /** `askDrive` makes any request that the service itself must answer. */
  constructor(
    private readonly askDrive: () => Promise<unknown>,
    private readonly meter?: ProgressMeter,
  ) {}

  /** A file that keeps failing while the drive answers gets an error that is its own. */
  async run({ action, path }: Transfer, transfer: () => Promise<void>): Promise<void> {
    for (;;) {
      try {
        return await transfer();
      } catch (error) {
        if (!failedInTransit(error)) throw error;
        await this.requireDrive();
        const offset = this.meter?.offsetOf(path) ?? 0;
        const before = this.failures.get(path) ?? { count: 0, offset };
        const hasAdvanced = offset > before.offset;
        const startsAnew = hasAdvanced && action === 'download';
        const failures = startsAnew ? { count: 1, offset } : { ...before, count: before.count + 1 };
        this.failures.set(path, failures);
        if (failures.count >= (this.blocked < MANY_BLOCKED ? MAX_TRIES : 1)) {
          // An upload that gets further each time has a bad line: the next pass resumes it.
          if (hasAdvanced) throw error;
          this.blocked++;
          throw blockedError(action, error);
        }
        // Only the reconciler can find out how much has arrived. It then asks for the rest.
        if (action === 'upload') return;
      }
    }
  }

  /** Transfers that fail together share one request, and its failure ends the pass. */
  private requireDrive(): Promise<void> {
    const answered = (): void => (this.asking = undefined);
    return (this.asking ??= this.askDrive().then(answered, (error: unknown) => {
      if (affectsWholeAccount(error)) throw error;
      answered();
    }));
  }
}

function blockedError(action: Transfer['action'], cause: DriveError): DriveError {
  const status = /\bHTTP \d{3}\b/.exec(cause.message)?.[0];
  const detail = status ? ` (${status})` : '';
  const fact =
    action === 'upload'
      ? l10n.t('Its upload keeps failing{0}, though the drive answers.', detail)
      : l10n.t('Its download keeps failing{0}, though the drive answers.', detail);
  const message = `${fact} ${l10n.t('A proxy or firewall may be stopping this file.')}`;
  return new DriveError('protocol', message, { code: cause.code, cause });
}
