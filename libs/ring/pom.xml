<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.kvstream</groupId>
    <artifactId>kvstream-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>kvstream-ring</artifactId>
  <description>A shared-memory ring with one writer and any number of readers.</description>

  <dependencies>
    <dependency>
      <groupId>dev.kvstream</groupId>
      <artifactId>kvstream-testkit</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
