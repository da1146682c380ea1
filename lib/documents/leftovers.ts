// Files that lie among documents, and are none.

/** Adobe's result comes with each table and figure once more, as a file of its own. */
export const ADOBE_RENDITION = /(^|[/\\])(figures|tables)[/\\]fileoutpart\d+\.\w+$/;
