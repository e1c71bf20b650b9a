// The server gives the library itself under this file's name, so the page needs no bundler and no network.
export { h, render, type ComponentChildren, type VNode } from 'preact';
