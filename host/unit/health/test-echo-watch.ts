import { isStrong, type TestEcho, type Trial } from '../../radar/detection-level.js';

/** The alarm is raised when so many of the last few strong echoes are lost, and cleared when so many in a row are found. */
const [LOST, OF_LAST, FOUND_IN_A_ROW] = [3, 6, 3];

/** Tells from the strong test echoes whether the search still works. One alone may be lost behind a satellite. */
export class TestEchoWatch {
  private last: TestEcho[] = [];
  private raised = false;

  /** Gives the alarm's detail, or null while all is well. */
  take({ echoes }: Trial): string | null {
    this.last = [...this.last, ...echoes.filter(isStrong)].slice(-OF_LAST);
    if (this.last.slice(-FOUND_IN_A_ROW).every((echo) => echo.seen)) this.last = this.last.slice(-FOUND_IN_A_ROW);
    const lost = this.last.filter((echo) => !echo.seen);
    this.raised = lost.length >= (this.raised ? 1 : LOST);
    if (!this.raised) return null;
    return `${lost.length} of the last ${this.last.length} were lost, at ${lost.map((echo) => Math.round(echo.range_km)).join(', ')} km`;
  }
}
