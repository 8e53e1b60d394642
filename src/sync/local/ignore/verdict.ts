import type { EntryKind } from '../../../drive/entry';

export interface RuleSource {
  readonly rule: string;
  /** The path of the rule's file. Absent: the rule is built in. */
  readonly file?: string;
  /** Absent if the file no longer has the rule. */
  readonly line?: number;
}

/** Why an item is excluded. */
export interface Cause extends RuleSource {
  /**
   * The rule no longer covers the item, through no edit of this user's. The item waits for the
   * user's decision, or the user has kept it excluded.
   */
  readonly lapsed?: 'waiting' | 'kept';
  /** The `!` rule by which it has lapsed. Absent: it was dropped, or the folder was moved. */
  readonly undoneBy?: RuleSource;
}

export interface Verdict extends Cause {
  /** Set if the rules could not be applied, so that the item may or may not be excluded. */
  readonly problem?: string;
}

export interface Excluded extends Cause {
  readonly path: string;
  readonly kind: EntryKind;
}

export interface Lapse extends Excluded {
  readonly lapsed: 'waiting' | 'kept';
  /** `drive` if it is only there. */
  readonly side: 'here' | 'drive';
}

export type LapseChoice = 'sync' | 'keep';
