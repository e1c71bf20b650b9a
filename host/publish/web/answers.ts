import { ReadableStream as WebStream } from 'node:stream/web';
import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { InputError } from '../../base/errors.js';
import { renderFigure, type Figure } from '../plots/figure.js';

/** Turns an `InputError` about the request into status 400; one about the store is the server's trouble. */
export function asked<Value>(read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw error instanceof InputError ? new HTTPException(400, { message: error.message }) : error;
  }
}

/** Each chunk is made only when the last has been sent. If one fails the connection is cut, so a part is never taken for the whole. */
export const bodyOf = (chunks: AsyncIterable<Uint8Array>): ReadableStream => WebStream.from(chunks) as ReadableStream;

export function widthPxOf(context: Context): number {
  const widthPx = Number(context.req.query('width') ?? 720);
  if (!(widthPx >= 260 && widthPx <= 2000)) throw new HTTPException(400, { message: 'Give a width from 260 to 2000.' });
  return widthPx;
}

export function sendFigure(context: Context, figureOf: (widthPx: number) => Figure | null): Response {
  const figure = figureOf(widthPxOf(context));
  if (!figure) return context.body(null, 204);
  return context.body(renderFigure(figure), 200, { 'Content-Type': 'image/svg+xml; charset=utf-8' });
}
