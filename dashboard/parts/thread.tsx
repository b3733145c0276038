// The jobs of one conversation, with its open requests beneath them.
import { type ReactElement, type ReactNode, useLayoutEffect, useRef } from 'react';
import type { Transcript } from '../../src/operations/transcript.ts';
import { useHub } from '../hub/api.ts';
import { Scroller } from './basics.tsx';
import { ExchangeView } from './exchange.tsx';
import { RequestCard } from './request-card.tsx';

export const PAGE = 20;
export const MAX_JOBS = 200;
const NEAR_END = 60;

interface Props {
  transcript: Transcript;
  earlier: ReactNode;
  /** It comes after the jobs. */
  children?: ReactNode;
}

export function Thread({ transcript: { exchanges, hasEarlier }, earlier, children }: Props): ReactElement {
  const content = useRef<HTMLDivElement>(null);
  const jobIds = new Set(exchanges.flatMap(({ jobId, delegated }) => [jobId, ...delegated.map((job) => job.jobId)]));
  const requests = useHub('list_requests').data?.requests.filter(({ jobId = '' }) => jobIds.has(jobId)) ?? [];

  // It follows the end, unless the reader has scrolled away from there or has just unfolded something.
  useLayoutEffect(() => {
    const inner = content.current as HTMLElement;
    const outer = content.current?.parentElement as HTMLElement;
    const over = new AbortController();
    let follows = true;
    let height = 0;
    const observer = new ResizeObserver(() => {
      if (follows) outer.scrollTop = outer.scrollHeight;
      height = outer.scrollHeight;
    });
    observer.observe(inner);
    outer.addEventListener(
      'scroll',
      () => {
        follows = Math.min(height, outer.scrollHeight) - outer.scrollTop - outer.clientHeight < NEAR_END;
      },
      over,
    );
    outer.addEventListener(
      'click',
      ({ target }) => {
        if (target instanceof Element && target.closest('summary, .link')) {
          follows = outer.scrollHeight <= outer.clientHeight;
        }
      },
      over,
    );
    return () => {
      observer.disconnect();
      over.abort();
    };
  }, []);

  return (
    <Scroller label="Messages" className="thread">
      <div ref={content}>
        {hasEarlier && earlier}
        {exchanges.map((exchange) => (
          <ExchangeView key={exchange.jobId} exchange={exchange} />
        ))}
        {requests.map((request, index) => (
          <RequestCard key={request.requestId} request={request} position={index} />
        ))}
        {children}
      </div>
    </Scroller>
  );
}
