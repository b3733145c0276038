// Shows a command, a path or a line of a file so that no character in it is invisible or reorders the others.
import type { ReactElement } from 'react';
import { StaticList } from './common.tsx';

/** Control characters other than tab and newline, direction marks, and characters that take no room. */
const HIDDEN_CHARACTERS = /((?:[^\P{Cc}\t\n]|[\p{Cf}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}])+)/u;

const escapeCodeUnits = (text: string): string =>
  text.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Each hidden character becomes a highlighted escape, which tells it apart from the same escape typed as text. */
export function ExactText({ text }: { text: string }): ReactElement {
  // Splitting on a capture group puts the captured text at the odd indexes.
  const parts = text.split(HIDDEN_CHARACTERS);
  const renderPart = (part: string, index: number): ReactElement | string =>
    index % 2 ? <mark>{escapeCodeUnits(part)}</mark> : part;
  return <StaticList items={parts.map(renderPart)} />;
}
