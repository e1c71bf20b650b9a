export type Tone = 'good' | 'warn' | 'bad' | undefined;

/** Whether a unit or a fleet works, for someone who gives it one glance. */
export interface Verdict {
  readonly tone: Tone;
  /** For the page's header and the tab's title. */
  readonly word: string;
  readonly headline: string;
  readonly sentence: string;
}

export const isTrouble = ({ tone }: { readonly tone: Tone }): boolean => tone === 'bad' || tone === 'warn';

export interface Tile {
  readonly label: string;
  readonly value: string;
  readonly note?: string;
  readonly tone?: Tone;
}
