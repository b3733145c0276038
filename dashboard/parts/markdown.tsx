// An agent's text. HTML in it stays text, and an image is only named, so that nothing in it loads or runs.
import { memo, type ReactElement } from 'react';
import ReactMarkdown, { type Components } from 'react-markdown';
import gfm from 'remark-gfm';
import { printable } from '../../src/base/text.ts';
import { Scroller } from './basics.tsx';

/** Parsing more, or nesting deeper, would stall the page. */
const MAX_CHARS = 30_000;
const TOO_DEEP = /^(?:[ \t]*(?:>|[-*+] |\d+[.)] )){20}|[[*_]{200}/m;

const Title: Components['h1'] = ({ children }) => <p className="title">{children}</p>;

const COMPONENTS: Components = {
  // The page's own outline is not an agent's to change.
  h1: Title,
  h2: Title,
  h3: Title,
  h4: Title,
  h5: Title,
  h6: Title,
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
    <Scroller label="Table">
      <table>{children}</table>
    </Scroller>
  ),
};

const PLUGINS = [gfm];

export const Markdown = memo(
  ({ text }: { text: string }): ReactElement =>
    text.length > MAX_CHARS || TOO_DEEP.test(text) ? (
      <p className="verbatim">{printable(text)}</p>
    ) : (
      <div className="markdown">
        <ReactMarkdown remarkPlugins={PLUGINS} components={COMPONENTS}>
          {printable(text)}
        </ReactMarkdown>
      </div>
    ),
);
