import type * as vscode from 'vscode';

/** Runs an action `delayMs` after it is asked for, and then not again for `gapMs`. */
export class Throttle implements vscode.Disposable {
  private timer?: NodeJS.Timeout;
  private notBefore = 0;

  constructor(
    private readonly action: () => void,
    private readonly delayMs: number,
    private readonly gapMs = 0,
  ) {}

  readonly ask = (): void => {
    this.timer ??= setTimeout(
      () => {
        this.timer = undefined;
        this.notBefore = performance.now() + this.gapMs;
        this.action();
      },
      Math.max(this.delayMs, this.notBefore - performance.now()),
    );
  };

  dispose(): void {
    clearTimeout(this.timer);
  }
}
