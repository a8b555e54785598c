<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="image/gic">
    <comment>GIC image</comment>
    <acronym>GIC</acronym>
    <expanded-acronym>Green Image Coding</expanded-acronym>
    <magic priority="50">
      <match type="string" offset="0" value="GIC\001"/>
      <match type="string" offset="0" value="GIC\002"/>
    </magic>
    <glob pattern="*.gic"/>
  </mime-type>
</mime-info>
