// Shows what a request would allow: a command in full, or a diff.
import { type ReactElement, useEffect, useRef } from 'react';
import type { RequestView } from '../../src/requests/request.ts';
import { ScrollArea, StaticList } from './common.tsx';
import { ExactText } from './exact-text.tsx';

const LABEL = 'What it wants to do';
const MAX_HIGHLIGHTED_LINES = 3000;
/** A longer diff gets a hint that it scrolls. */
const MAX_LINES_WITHOUT_HINT = 18;
const DIFF_LINE_CLASSES: Record<string, string> = { '+': 'added', '-': 'removed', '@': 'hunk' };

export const isEdit = ({ tool }: RequestView): boolean => tool === 'Edit' || tool === 'Write';

const renderDiffLine = (line: string, index: number): ReactElement => (
  <span className={index === 0 ? 'file' : DIFF_LINE_CLASSES[line[0] ?? '']}>
    <ExactText text={`${line.replace(/\r$/, '')}\n`} />
  </span>
);

export function EditDetail({ text }: { text: string }): ReactElement {
  const lines = text.split('\n');
  return (
    <>
      <ScrollArea label={LABEL} className="detail limited">
        <pre>
          {lines.length <= MAX_HIGHLIGHTED_LINES ? (
            <StaticList items={lines.map(renderDiffLine)} />
          ) : (
            <ExactText text={text} />
          )}
        </pre>
      </ScrollArea>
      {lines.length > MAX_LINES_WITHOUT_HINT && (
        <p className="muted small">{lines.length} lines. Scroll to see them all.</p>
      )}
    </>
  );
}

/** Takes as much height as the text needs. Calls `onSeen` once its start and its end have both been on the screen. */
export function WholeDetail({ text, onSeen }: { text: string; onSeen(): void }): ReactElement {
  const section = useRef<HTMLElement>(null);
  useEffect(() => {
    const unseenEdges = new Set(section.current?.querySelectorAll('.edge'));
    const observer = new IntersectionObserver((entries) => {
      for (const { target, isIntersecting } of entries) {
        if (isIntersecting) unseenEdges.delete(target);
      }
      if (unseenEdges.size === 0) onSeen();
    });
    for (const edge of unseenEdges) observer.observe(edge);
    return () => observer.disconnect();
  }, [onSeen]);
  return (
    <section ref={section} aria-label={LABEL} className="detail whole">
      <div className="edge" />
      <pre>
        <ExactText text={text} />
      </pre>
      <div className="edge" />
    </section>
  );
}
