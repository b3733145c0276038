// Renders an agent's Markdown. HTML is shown as text and images are shown by name, so that nothing can load or run.
import { memo, type ReactElement } from 'react';
import ReactMarkdown, { type Components } from 'react-markdown';
import gfm from 'remark-gfm';
import { printable } from '../../src/base/text.ts';
import { ScrollArea } from './common.tsx';

/** Longer text is shown unformatted, because parsing it would freeze the page. */
const MAX_CHARS = 30_000;
/**
 * Matches 20 nested quotes or lists, or 200 brackets or emphasis markers in a row, which would also freeze the page.
 */
const EXCESSIVE_NESTING = /^(?:[ \t]*(?:>|[-*+] |\d+[.)] )){20}|[[*_]{200}/m;

const Heading: Components['h1'] = ({ children }) => <p className="title">{children}</p>;

const COMPONENTS: Components = {
  // Headings become paragraphs, so that an agent's text cannot change the page's outline.
  h1: Heading,
  h2: Heading,
  h3: Heading,
  h4: Heading,
  h5: Heading,
  h6: Heading,
  img: ({ alt, src }) => <span className="muted">{`[image: ${[alt, src].filter(Boolean).join(', ')}]`}</span>,
  a: ({ href = '', children }) =>
    /^https?:\/\//i.test(href) ? (
      <a href={href} title={href} target="_blank" rel="noreferrer">
        {children}
      </a>
    ) : (
      <span title={href}>{children}</span>
    ),
  input: ({ checked }) => <span>{checked ? '☑' : '☐'}</span>,
  table: ({ children }) => (
    <ScrollArea label="Table">
      <table>{children}</table>
    </ScrollArea>
  ),
};

const PLUGINS = [gfm];

export const Markdown = memo(({ text }: { text: string }): ReactElement => {
  if (text.length > MAX_CHARS || EXCESSIVE_NESTING.test(text)) return <p className="verbatim">{printable(text)}</p>;
  return (
    <div className="markdown">
      <ReactMarkdown remarkPlugins={PLUGINS} components={COMPONENTS}>
        {printable(text)}
      </ReactMarkdown>
    </div>
  );
});
