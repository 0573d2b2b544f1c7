# frozen_string_literal: true

# Prints this Ruby's version, its path and its installed gems, one on each line.
folders = [*Gem::Specification.dirs, Gem.default_specifications_dir, *Dir.glob('vendor/bundle/*/*/specifications')]
puts "ruby #{RUBY_VERSION}", RbConfig.ruby, folders.flat_map { |folder| Dir.glob('*.gemspec', base: folder).sort }
