// The one script tag. It works with or without type="module".
void import("./watch.js");
